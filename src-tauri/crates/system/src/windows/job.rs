//! A process and all its descendants, which Windows ends when the job's last handle closes.

use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::{io, ptr};

use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation, SetInformationJobObject,
};
use windows_sys::Win32::System::Threading::{
    CREATE_NO_WINDOW, CREATE_SUSPENDED, OpenProcess, OpenThread, PROCESS_SET_QUOTA, PROCESS_TERMINATE,
    ResumeThread, THREAD_SUSPEND_RESUME,
};

use super::processes::threads_of;
use super::{check, own};

pub struct Job(OwnedHandle);

impl Job {
    /// For a process that is to join. Were it to run first, what it starts meanwhile would stay outside.
    pub const CREATION_FLAGS: u32 = CREATE_SUSPENDED | CREATE_NO_WINDOW;

    pub fn new() -> io::Result<Self> {
        let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
        // SAFETY: the handle is new, and `limits` is of the class and size that are named.
        unsafe {
            let job = own(CreateJobObjectW(ptr::null(), ptr::null()))?;
            let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
            check(SetInformationJobObject(job.as_raw_handle(), class, (&raw const limits).cast(), size))?;
            Ok(Self(job))
        }
    }

    /// Takes in a suspended child, and lets it run.
    pub fn admit(&self, pid: u32) -> io::Result<()> {
        // SAFETY: each handle is new, and open while it is used.
        unsafe {
            let process = own(OpenProcess(PROCESS_SET_QUOTA | PROCESS_TERMINATE, 0, pid))?;
            check(AssignProcessToJobObject(self.0.as_raw_handle(), process.as_raw_handle()))?;
            for id in threads_of(pid)? {
                let thread = own(OpenThread(THREAD_SUSPEND_RESUME, 0, id))?;
                check((ResumeThread(thread.as_raw_handle()) != u32::MAX).into())?;
            }
        }
        Ok(())
    }
}
