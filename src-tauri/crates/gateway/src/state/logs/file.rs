//! The log's file and its predecessor.
//!
//! tracing-appender rotates by time, which bounds no size. file-rotate 0.8 was tried: it adds 115 kB, and panics
//! when the folder cannot be made, where Holdgate has to run on.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use holdgate_api::LogLine;
use holdgate_system::files::{create_private_folder, private_file, rename, with_suffix};

const MAX_BYTES: u64 = 2 << 20;

pub(super) struct LogFile {
    path: PathBuf,
    /// The file and its size.
    open: Option<(File, u64)>,
    /// The last write failed, and may have left half a line.
    is_torn: bool,
}

impl LogFile {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, open: None, is_torn: false }
    }

    /// A line that cannot be written is lost, and the next one tries afresh.
    pub(super) fn append(&mut self, line: &LogLine) {
        self.is_torn = self.write(line).is_err();
    }

    fn write(&mut self, line: &LogLine) -> io::Result<()> {
        let mut bytes = if self.is_torn { vec![b'\n'] } else { Vec::new() };
        serde_json::to_writer(&mut bytes, line)?;
        bytes.push(b'\n');
        let (mut file, mut size) = self.open.take().map_or_else(|| self.reopen(), Ok)?;
        if size >= MAX_BYTES {
            drop(file);
            rename(&self.path, &predecessor(&self.path))?;
            (file, size) = self.reopen()?;
        }
        file.write_all(&bytes)?;
        self.open = Some((file, size + bytes.len() as u64));
        Ok(())
    }

    fn reopen(&self) -> io::Result<(File, u64)> {
        self.path.parent().map_or(Ok(()), create_private_folder)?;
        let file = private_file().create(true).append(true).open(&self.path)?;
        let size = file.metadata()?.len();
        Ok((file, size))
    }
}

/// The last `limit` lines that are wanted, oldest first.
pub(super) fn newest(
    path: &Path,
    limit: usize,
    is_wanted: impl Fn(&LogLine) -> bool,
) -> io::Result<Vec<LogLine>> {
    let mut found = Vec::new();
    for path in [path.to_owned(), predecessor(path)] {
        let room = limit - found.len();
        let bytes = match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            read => read?,
        };
        let lines = bytes.rsplit(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
        found.extend(lines.filter(&is_wanted).take(room));
        if found.len() == limit {
            break;
        }
    }
    found.reverse();
    Ok(found)
}

fn predecessor(path: &Path) -> PathBuf {
    with_suffix(path, ".1")
}

#[cfg(test)]
mod tests {
    use holdgate_api::Time;

    use super::*;

    #[test]
    fn the_oldest_lines_go_and_the_rest_read_in_order_across_both_files() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("logs/holdgate.log");
        let mut log = LogFile::new(path.clone());
        for number in 0..5 {
            log.append(&LogLine {
                at: Time::from_millis(number),
                level: "info".into(),
                message: "x".repeat(MAX_BYTES as usize / 2),
                server: None,
                correlation_id: None,
                request_id: None,
            });
        }
        let read = |limit| {
            newest(&path, limit, |_| true).unwrap().iter().map(|line| line.at.millis()).collect::<Vec<_>>()
        };
        assert_eq!(read(100), [2, 3, 4]);
        assert_eq!(read(2), [3, 4]);
    }
}
