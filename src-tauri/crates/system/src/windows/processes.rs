//! What runs: a process's threads, and its ancestors.

use std::collections::HashMap;
use std::io;
use std::os::windows::io::{AsRawHandle, OwnedHandle};

use windows_sys::Win32::Foundation::{FILETIME, HANDLE};
use windows_sys::Win32::System::Diagnostics::ToolHelp::{
    CreateToolhelp32Snapshot, PROCESSENTRY32W, Process32FirstW, Process32NextW, TH32CS_SNAPPROCESS,
    TH32CS_SNAPTHREAD, THREADENTRY32, Thread32First, Thread32Next,
};
use windows_sys::Win32::System::Threading::{
    GetProcessTimes, OpenProcess, PROCESS_CREATE_PROCESS, PROCESS_DUP_HANDLE, PROCESS_QUERY_INFORMATION,
};

use super::account::{account_of, this_process};
use super::{check, own};

type Step<Entry> = unsafe extern "system" fn(HANDLE, *mut Entry) -> i32;

/// # Safety
/// The steps are those of this `kind` of snapshot, and `entry` holds its own size.
unsafe fn snapshot<Entry: Copy>(
    kind: u32,
    mut entry: Entry,
    first: Step<Entry>,
    next: Step<Entry>,
) -> io::Result<Vec<Entry>> {
    let (mut entries, mut step) = (Vec::new(), first);
    // SAFETY: as the caller promises.
    unsafe {
        let snapshot = own(CreateToolhelp32Snapshot(kind, 0))?;
        while step(snapshot.as_raw_handle(), &mut entry) != 0 {
            entries.push(entry);
            step = next;
        }
    }
    Ok(entries)
}

pub(super) fn threads_of(pid: u32) -> io::Result<Vec<u32>> {
    let entry = THREADENTRY32 { dwSize: size_of::<THREADENTRY32>() as u32, ..Default::default() };
    // SAFETY: these belong together.
    let threads = unsafe { snapshot(TH32CS_SNAPTHREAD, entry, Thread32First, Thread32Next) }?;
    Ok(threads.iter().filter(|it| it.th32OwnerProcessID == pid).map(|it| it.th32ThreadID).collect())
}

/// The farthest one that is this account's. A child takes its parent's account along with its jobs.
pub(super) fn farthest_ancestor() -> io::Result<Option<OwnedHandle>> {
    let entry = PROCESSENTRY32W { dwSize: size_of::<PROCESSENTRY32W>() as u32, ..Default::default() };
    // SAFETY: these belong together.
    let processes = unsafe { snapshot(TH32CS_SNAPPROCESS, entry, Process32FirstW, Process32NextW) }?;
    let mut parents: HashMap<_, _> =
        processes.iter().map(|it| (it.th32ProcessID, it.th32ParentProcessID)).collect();
    let account = account_of(this_process())?;
    let (mut pid, mut born, mut farthest) = (std::process::id(), birth(this_process())?, None);
    while let Some(parent) = parents.remove(&pid) {
        let rights = PROCESS_CREATE_PROCESS | PROCESS_DUP_HANDLE | PROCESS_QUERY_INFORMATION;
        // SAFETY: the handle is new.
        let Ok(process) = (unsafe { own(OpenProcess(rights, 0, parent)) }) else { break };
        let parent_born = birth(process.as_raw_handle())?;
        // One that is younger than its child only has the id of a parent that has ended.
        if parent_born > born || !account_of(process.as_raw_handle()).is_ok_and(|its| its == account) {
            break;
        }
        (pid, born, farthest) = (parent, parent_born, Some(process));
    }
    Ok(farthest)
}

fn birth(process: HANDLE) -> io::Result<(u32, u32)> {
    let [mut born, mut ended, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: it writes only these four.
    check(unsafe { GetProcessTimes(process, &mut born, &mut ended, &mut kernel, &mut user) })?;
    Ok((born.dwHighDateTime, born.dwLowDateTime))
}
