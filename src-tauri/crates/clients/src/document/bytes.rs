use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::Error;

/// Stops at the limit, so that a device or a pipe without end does no harm.
pub(crate) fn read_limited(source: impl Read, name: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = source.take(limit as u64 + 1).read_to_end(&mut bytes);
    match read.map_err(|cause| Error::Unreadable { file: name.to_owned(), cause })? {
        length if length > limit => Err(Error::TooLarge { file: name.display().to_string(), limit }),
        _ => Ok(bytes),
    }
}

pub(crate) fn read_file(file: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let opened = File::open(file).map_err(|cause| Error::Unreadable { file: file.to_owned(), cause })?;
    read_limited(opened, file, limit)
}
