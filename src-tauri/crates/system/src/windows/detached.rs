//! A process that outlives its starter: it has none of the starter's handles, and is in none of its jobs.
//!
//! The standard library passes on every inheritable handle, so whoever reads the starter's output would wait for
//! the child. And a client may run its servers in a job that ends with it, and that no child may leave.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, PipeReader};
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::os::windows::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::{env, ptr};

use windows_sys::Win32::Foundation::{
    DUPLICATE_CLOSE_SOURCE, DUPLICATE_SAME_ACCESS, DuplicateHandle, HANDLE, WAIT_OBJECT_0,
};
use windows_sys::Win32::System::JobObjects::IsProcessInJob;
use windows_sys::Win32::System::Threading::{
    CREATE_BREAKAWAY_FROM_JOB, CREATE_NEW_PROCESS_GROUP, CREATE_NO_WINDOW, CREATE_SUSPENDED,
    CREATE_UNICODE_ENVIRONMENT, CreateProcessW, DeleteProcThreadAttributeList, EXTENDED_STARTUPINFO_PRESENT,
    GetExitCodeProcess, InitializeProcThreadAttributeList, PROC_THREAD_ATTRIBUTE_HANDLE_LIST,
    PROC_THREAD_ATTRIBUTE_PARENT_PROCESS, PROCESS_INFORMATION, ResumeThread, STARTF_USESTDHANDLES,
    STARTUPINFOEXW, TerminateProcess, UpdateProcThreadAttribute, WaitForSingleObject,
};

use super::account::this_process;
use super::processes::farthest_ancestor;
use super::{check, own, wide};
use crate::words;

pub struct Detached {
    pid: u32,
    process: OwnedHandle,
    thread: OwnedHandle,
}

impl Detached {
    /// Takes the command's program, arguments, variables and folder. The pipe is the process's standard output.
    pub fn spawn(command: &Command) -> io::Result<(Self, PipeReader)> {
        let (reader, writer) = io::pipe()?;
        let create = |parent, flags| Self::create_suspended(command, writer.as_raw_handle(), parent, flags);
        let broken_away =
            create(this_process(), CREATE_BREAKAWAY_FROM_JOB).ok().and_then(Self::unless_in_a_job);
        // A child is in the jobs of the process that is named as its parent, not in those of its creator.
        let adopted = || create(farthest_ancestor().ok()??.as_raw_handle(), 0).ok();
        let child = broken_away.or_else(adopted).map_or_else(|| create(this_process(), 0), Ok)?;
        // SAFETY: the handle is open.
        check((unsafe { ResumeThread(child.thread.as_raw_handle()) } != u32::MAX).into())?;
        Ok((child, reader))
    }

    pub fn id(&self) -> Option<u32> {
        Some(self.pid)
    }

    pub fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        let (process, mut code) = (self.process.as_raw_handle(), 0);
        // SAFETY: the handle is open.
        unsafe {
            if WaitForSingleObject(process, 0) != WAIT_OBJECT_0 {
                return Ok(None);
            }
            check(GetExitCodeProcess(process, &mut code))?;
        }
        Ok(Some(ExitStatus::from_raw(code)))
    }

    /// Breaking away leaves only the jobs that allow it. One that is still in a job is ended before it has run.
    fn unless_in_a_job(self) -> Option<Self> {
        let (process, mut is_in_job) = (self.process.as_raw_handle(), 0);
        // SAFETY: the handle is open.
        unsafe {
            IsProcessInJob(process, ptr::null_mut(), &mut is_in_job);
            if is_in_job != 0 {
                TerminateProcess(process, 1);
            }
        }
        (is_in_job == 0).then_some(self)
    }

    fn create_suspended(command: &Command, output: HANDLE, parent: HANDLE, flags: u32) -> io::Result<Self> {
        let words = [command.get_program()].into_iter().chain(command.get_args());
        let mut line = wide(words::join(words.map(OsStr::to_string_lossy)));
        let (program, variables) = (wide(command.get_program()), variables(command));
        let folder = command.get_current_dir().map(wide);
        let output = Lent::to(parent, output)?;
        let mut attributes = Attributes::new()?;
        // SAFETY: both values outlive the creation of the process.
        unsafe {
            attributes.set(PROC_THREAD_ATTRIBUTE_HANDLE_LIST, &output.handle)?;
            if parent != this_process() {
                attributes.set(PROC_THREAD_ATTRIBUTE_PARENT_PROCESS, &parent)?;
            }
        }
        let mut startup =
            STARTUPINFOEXW { lpAttributeList: attributes.0.as_mut_ptr().cast(), ..Default::default() };
        startup.StartupInfo.cb = size_of_val(&startup) as u32;
        startup.StartupInfo.dwFlags = STARTF_USESTDHANDLES;
        startup.StartupInfo.hStdOutput = output.handle;
        let flags = flags
            | CREATE_SUSPENDED
            | CREATE_NEW_PROCESS_GROUP
            | CREATE_NO_WINDOW
            | CREATE_UNICODE_ENVIRONMENT
            | EXTENDED_STARTUPINFO_PRESENT;
        let mut created = PROCESS_INFORMATION::default();
        // SAFETY: each text ends in a zero and outlives the call, and the two handles are new.
        unsafe {
            check(CreateProcessW(
                program.as_ptr(),
                line.as_mut_ptr(),
                ptr::null(),
                ptr::null(),
                1,
                flags,
                variables.as_ptr().cast(),
                folder.as_ref().map_or(ptr::null(), Vec::as_ptr),
                (&raw const startup).cast(),
                &mut created,
            ))?;
            Ok(Self {
                pid: created.dwProcessId,
                process: own(created.hProcess)?,
                thread: own(created.hThread)?,
            })
        }
    }
}

/// Sorted by name without regard to case, as Windows expects them.
fn variables(command: &Command) -> Vec<u16> {
    let inherited = env::vars_os().map(|(name, value)| (name, Some(value)));
    let changed = command.get_envs().map(|(name, value)| (name.to_owned(), value.map(OsStr::to_owned)));
    let mut by_name = BTreeMap::new();
    for (name, value) in inherited.chain(changed) {
        by_name.insert(
            name.to_ascii_uppercase(),
            value.map(|value| OsString::from_iter([name, "=".into(), value])),
        );
    }
    by_name.into_values().flatten().flat_map(wide).chain([0, 0]).collect()
}

/// An inheritable copy of a handle in the parent, from which a child takes its handles.
struct Lent {
    parent: HANDLE,
    handle: HANDLE,
}

impl Lent {
    fn to(parent: HANDLE, source: HANDLE) -> io::Result<Self> {
        let mut handle = ptr::null_mut();
        // SAFETY: it writes only `handle`.
        check(unsafe {
            DuplicateHandle(this_process(), source, parent, &mut handle, 0, 1, DUPLICATE_SAME_ACCESS)
        })?;
        Ok(Self { parent, handle })
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        let mut back = ptr::null_mut();
        // SAFETY: this closes the copy that `to` made, and then the one that closing it makes here.
        unsafe {
            DuplicateHandle(
                self.parent,
                self.handle,
                this_process(),
                &mut back,
                0,
                0,
                DUPLICATE_CLOSE_SOURCE,
            );
            drop(own(back));
        }
    }
}

struct Attributes(Vec<usize>);

impl Attributes {
    const MOST: u32 = 2;

    fn new() -> io::Result<Self> {
        let mut size = 0;
        // SAFETY: the first call only gives the size, and the list is at least as large.
        unsafe {
            InitializeProcThreadAttributeList(ptr::null_mut(), Self::MOST, 0, &mut size);
            let mut list = vec![0_usize; size.div_ceil(size_of::<usize>())];
            check(InitializeProcThreadAttributeList(list.as_mut_ptr().cast(), Self::MOST, 0, &mut size))?;
            Ok(Self(list))
        }
    }

    /// # Safety
    /// The list keeps the address of `value`, which must stay valid while the list is used.
    unsafe fn set(&mut self, name: u32, value: &HANDLE) -> io::Result<()> {
        let (list, value) = (self.0.as_mut_ptr().cast(), ptr::from_ref(value).cast());
        // SAFETY: the list is initialised.
        check(unsafe {
            UpdateProcThreadAttribute(
                list,
                0,
                name as usize,
                value,
                size_of::<HANDLE>(),
                ptr::null_mut(),
                ptr::null(),
            )
        })
    }
}

impl Drop for Attributes {
    fn drop(&mut self) {
        // SAFETY: the list is initialised.
        unsafe { DeleteProcThreadAttributeList(self.0.as_mut_ptr().cast()) }
    }
}
