//! A client's file on disk, and the two files that Holdgate keeps beside it.

use std::fs::{self, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::document::{Format, Node, Saved, decode, read_file};
use crate::error::Error;

/// Editing needs the whole file in memory, several times over.
const LARGEST_FILE: usize = 256 << 20;

pub(super) struct ClientFile {
    pub path: PathBuf,
    /// None if there is no such file.
    pub bytes: Option<Vec<u8>>,
    pub text: String,
    pub root: Node,
    pub saved: Saved,
}

impl ClientFile {
    pub fn read(path: PathBuf, format: Format) -> Result<Self, Error> {
        let bytes = read_if_there(&path)?;
        let broken = |fault: crate::error::Fault| fault.in_file(path.display());
        let (text, saved) = decode(bytes.as_deref().unwrap_or_default(), None).map_err(broken)?;
        let root = format.parse(&text).map_err(broken)?;
        Ok(Self { path, bytes, text, root, saved })
    }

    pub fn refuse(&self, cause: impl Into<String>) -> Error {
        Error::NotEditable { file: self.path.clone(), cause: cause.into() }
    }

    /// In the file's own encoding, provided that this gives back the bytes that were read.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>, Error> {
        let faithful = self.bytes.is_none() || self.saved.encode(&self.text) == self.bytes;
        let bytes = self.saved.encode(text).filter(|_| faithful);
        bytes.ok_or_else(|| self.refuse("its encoding cannot hold the change; save it as UTF-8"))
    }

    /// Beside the link, not its target: a folder of dotfiles under version control must not gain secrets.
    pub fn beside(&self, ending: &str) -> PathBuf {
        self.path.with_added_extension(ending)
    }

    pub fn check_writable(&self) -> Result<(), Error> {
        let read_only = fs::metadata(&self.path).is_ok_and(|it| it.permissions().readonly());
        if read_only { Err(self.refuse("it is read-only")) } else { Ok(()) }
    }

    /// Writes one of the files beside it, for the owner's eyes only.
    pub fn write_beside(&self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        let staged = stage(path, bytes, None);
        let written = staged.and_then(|staged| put(staged, path));
        written.map_err(|cause| Error::Unwritable { file: path.to_owned(), cause })
    }

    /// All at once or not at all, and only if nobody has written the file since it was read.
    pub fn replace(&self, bytes: &[u8]) -> Result<(), Error> {
        let unwritable = |cause| Error::Unwritable { file: self.path.clone(), cause };
        let target = behind_links(&self.path);
        let staged = stage(&target, bytes, fs::metadata(&target).ok()).map_err(unwritable)?;
        self.check_unchanged()?;
        put(staged, &target).map_err(unwritable)
    }

    pub fn delete(&self) -> Result<(), Error> {
        self.check_unchanged()?;
        fs::remove_file(behind_links(&self.path))
            .map_err(|cause| Error::Unwritable { file: self.path.clone(), cause })
    }

    fn check_unchanged(&self) -> Result<(), Error> {
        let same = read_if_there(&self.path)? == self.bytes;
        if same { Ok(()) } else { Err(Error::ChangedMeanwhile { file: self.path.clone() }) }
    }
}

pub(super) fn read_if_there(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match read_file(path, LARGEST_FILE) {
        Err(Error::Unreadable { cause, .. }) if cause.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

fn put(staged: tempfile::NamedTempFile, target: &Path) -> io::Result<()> {
    let (_, draft) = staged.keep()?;
    holdgate_system::files::rename(&draft, target).inspect_err(|_| drop(fs::remove_file(&draft)))
}

fn stage(target: &Path, bytes: &[u8], like: Option<Metadata>) -> io::Result<tempfile::NamedTempFile> {
    let folder = target.parent().ok_or(ErrorKind::InvalidInput)?;
    fs::create_dir_all(folder)?;
    let mut staged = tempfile::Builder::new().prefix(".holdgate-").tempfile_in(folder)?;
    staged.write_all(bytes)?;
    if let Some(like) = like {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away, and only root has to.
            let _ = fchown(staged.as_file(), Some(like.uid()), Some(like.gid()));
        }
        staged.as_file().set_permissions(like.permissions())?;
    }
    staged.as_file().sync_all()?;
    Ok(staged)
}

/// Unlike `canonicalize`, this also follows a link whose target does not exist yet.
fn behind_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MOST_LINKS).last().unwrap_or_default()
}
