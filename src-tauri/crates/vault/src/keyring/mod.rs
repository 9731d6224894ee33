//! The system's keyring.

mod entries;
mod escape;
#[cfg(test)]
mod memory;
#[cfg(any(target_os = "macos", test))]
mod one_key;
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(all(unix, not(target_os = "macos")), path = "secret_service.rs")]
mod platform;
mod split;
#[cfg(any(target_os = "macos", windows, test))]
mod successor;

use std::path::Path;
use std::time::Duration;

use ring::digest;

use crate::{Backend, Error, Result};

const SERVICE: &str = "holdgate";
const AVAILABILITY_DEADLINE: Duration = Duration::from_secs(5);

/// Succeeds if there is a keyring that keeps its entries across a reboot. On Linux it may be locked, and this
/// answers at once where there is no session bus.
pub async fn check_keyring() -> Result<()> {
    let (reply, answer) = tokio::sync::oneshot::channel();
    // A runtime waits for its blocking threads as it ends, and this one may hang.
    let asked = std::thread::Builder::new().spawn(move || drop(reply.send(platform::check_lasting(SERVICE))));
    asked.map_err(|error| Error::Unavailable(error.to_string()))?;
    tokio::time::timeout(AVAILABILITY_DEADLINE, answer)
        .await
        .ok()
        .and_then(|it| it.ok())
        .ok_or(Error::TimedOut)?
}

pub(crate) fn service_name(other_home: Option<&Path>) -> String {
    let Some(home) = other_home else { return SERVICE.to_owned() };
    let hash = digest::digest(&digest::SHA256, home.to_string_lossy().as_bytes());
    let suffix: String = hash.as_ref().iter().take(6).map(|byte| format!("{byte:02x}")).collect();
    format!("{SERVICE}-{suffix}")
}

/// `folder` is the home, for a system on which the keyring holds only a file's key.
pub(crate) fn open(service: &str, folder: &Path) -> impl Backend + use<> {
    platform::open(service, folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_home_has_a_service_of_its_own_that_never_changes() {
        assert_eq!(service_name(None), "holdgate");
        assert_eq!(service_name(Some(Path::new("/srv/holdgate"))), "holdgate-e878306a0a88");
        assert_ne!(service_name(Some(Path::new("/srv/a"))), service_name(Some(Path::new("/srv/b"))));
    }
}
