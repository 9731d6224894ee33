//! The system calls that would lead past the namespaces.

use std::collections::BTreeMap;

use seccompiler::SeccompCmpOp::{MaskedEq, Ne};
use seccompiler::{
    BpfProgram, Error, SeccompAction, SeccompCmpArgLen, SeccompCondition, SeccompFilter, SeccompRule,
};

/// The same calls have a second number on x86-64, for programs with 32-bit pointers.
const X32: i64 = 0x4000_0000;
const SOCKET_TYPE_MASK: u64 = 0xf;

/// A socket file in a listed folder would lead to whatever listens there, such as an SSH agent or the session bus.
pub(super) fn apply() -> Result<(), Error> {
    let argument =
        |at, test, value: i32| SeccompCondition::new(at, SeccompCmpArgLen::Dword, test, value as u64);
    let in_own_network = [libc::AF_INET, libc::AF_INET6, libc::AF_NETLINK];
    let of_other_family = in_own_network.into_iter().map(|family| argument(0, Ne, family));
    // Unlike a pair of streams, such a pair can also send to an address.
    let of_datagrams = [libc::SOCK_DGRAM, libc::SOCK_RAW]
        .into_iter()
        .map(|kind| SeccompRule::new(vec![argument(1, MaskedEq(SOCKET_TYPE_MASK), kind)?]));
    let mut refused = BTreeMap::from([
        (libc::SYS_socket, vec![SeccompRule::new(of_other_family.collect::<Result<_, _>>()?)?]),
        (libc::SYS_socketpair, of_datagrams.collect::<Result<_, _>>()?),
        // It opens sockets out of this filter's sight.
        (libc::SYS_io_uring_setup, Vec::new()),
        // The kernel's keyring is the person's.
        (libc::SYS_keyctl, Vec::new()),
        (libc::SYS_add_key, Vec::new()),
        (libc::SYS_request_key, Vec::new()),
    ]);
    if cfg!(target_arch = "x86_64") {
        refused.extend(refused.clone().into_keys().map(|number| (number | X32, Vec::new())));
    }
    let refusal = SeccompAction::Errno(libc::EPERM as u32);
    let filter =
        SeccompFilter::new(refused, SeccompAction::Allow, refusal, std::env::consts::ARCH.try_into()?)?;
    seccompiler::apply_filter(&BpfProgram::try_from(filter)?)
}
