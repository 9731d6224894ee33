//! Files, command lines and processes, where operating systems differ.

pub mod files;
#[cfg(windows)]
#[expect(unsafe_code, reason = "the standard library has no jobs, access lists or choice of a parent")]
pub mod windows;
pub mod words;
