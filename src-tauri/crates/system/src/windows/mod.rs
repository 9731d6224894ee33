//! Calls of the Windows API, behind safe functions.

mod account;
mod detached;
mod job;
mod processes;

use std::ffi::OsStr;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{FromRawHandle, OwnedHandle};
use std::{env, io};

pub(crate) use account::create_for_owner;
pub use detached::Detached;
pub use job::Job;
use windows_sys::Win32::Foundation::{HANDLE, INVALID_HANDLE_VALUE};

/// Clients built on Node leave `PATHEXT` out, and without it no program is found by its bare name.
pub fn assume_program_endings() {
    if env::var_os("PATHEXT").is_none_or(|endings| endings.is_empty()) {
        // SAFETY: Windows locks the environment itself.
        unsafe { env::set_var("PATHEXT", ".COM;.EXE;.BAT;.CMD") }
    }
}

fn check(succeeded: i32) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// # Safety
/// `handle` is what a call has just returned for the caller to close, or its sign of failure.
unsafe fn own(handle: HANDLE) -> io::Result<OwnedHandle> {
    check((!handle.is_null() && handle != INVALID_HANDLE_VALUE).into())?;
    // SAFETY: it is open, and nobody else closes it.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

fn wide(text: impl AsRef<OsStr>) -> Vec<u16> {
    text.as_ref().encode_wide().chain([0]).collect()
}
