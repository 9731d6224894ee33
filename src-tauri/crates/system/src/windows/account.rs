//! Whose a process is, and files that only this account can open.

use std::fs::File;
use std::os::windows::io::AsRawHandle;
use std::path::{self, Path};
use std::{io, ptr, slice};

use windows_sys::Win32::Foundation::{GENERIC_WRITE, HANDLE, LocalFree};
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{
    GetTokenInformation, SECURITY_ATTRIBUTES, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{CREATE_NEW, CreateFileW, FILE_ATTRIBUTE_NORMAL};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

use super::{check, own, wide};

pub(super) fn this_process() -> HANDLE {
    // SAFETY: it returns a constant.
    unsafe { GetCurrentProcess() }
}

/// The account's security identifier, such as `S-1-5-21-…`.
pub(super) fn account_of(process: HANDLE) -> io::Result<String> {
    // Room for a `TOKEN_USER` and the longest identifier, which follows it.
    let mut user = [0_usize; 32];
    let (mut token, mut length, mut text) = (ptr::null_mut(), 0, ptr::null_mut());
    // SAFETY: each buffer is as large as is said, and `text` ends in a zero and is read before it is freed.
    unsafe {
        check(OpenProcessToken(process, TOKEN_QUERY, &mut token))?;
        let (token, size) = (own(token)?, size_of_val(&user) as u32);
        check(GetTokenInformation(
            token.as_raw_handle(),
            TokenUser,
            user.as_mut_ptr().cast(),
            size,
            &mut length,
        ))?;
        check(ConvertSidToStringSidW((*user.as_ptr().cast::<TOKEN_USER>()).User.Sid, &mut text))?;
        let length = (0..).take_while(|&index| *text.add(index) != 0).count();
        let account = String::from_utf16_lossy(slice::from_raw_parts(text, length));
        LocalFree(text.cast());
        Ok(account)
    }
}

/// A new file for this account and the system, which inherits no rights from its folder.
pub(crate) fn create_for_owner(path: &Path) -> io::Result<File> {
    let rights = wide(format!("D:P(A;;FA;;;{})(A;;FA;;;SY)", account_of(this_process())?));
    // The canonical form is the one that may be longer than 260 characters.
    let path = path::absolute(path)?;
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(io::ErrorKind::InvalidInput)?;
    let path = wide(folder.canonicalize().unwrap_or_else(|_| folder.to_owned()).join(name));
    let mut security =
        SECURITY_ATTRIBUTES { nLength: size_of::<SECURITY_ATTRIBUTES>() as u32, ..Default::default() };
    // SAFETY: both texts end in a zero, and the descriptor is freed after its one use.
    unsafe {
        check(ConvertStringSecurityDescriptorToSecurityDescriptorW(
            rights.as_ptr(),
            SDDL_REVISION_1,
            &mut security.lpSecurityDescriptor,
            ptr::null_mut(),
        ))?;
        let file = own(CreateFileW(
            path.as_ptr(),
            GENERIC_WRITE,
            0,
            &security,
            CREATE_NEW,
            FILE_ATTRIBUTE_NORMAL,
            ptr::null_mut(),
        ));
        LocalFree(security.lpSecurityDescriptor);
        file.map(File::from)
    }
}
