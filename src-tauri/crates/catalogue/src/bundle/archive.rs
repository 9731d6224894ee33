use std::fs::{self, File};
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use holdgate_api::{Drafts, Home, ImportVariable};
use holdgate_clients::{Import, Machine};
use ring::digest::{Context, SHA256};
use zip::ZipArchive;

use super::manifest;
use crate::error::Error;
use crate::recipe::Recipe;

pub(super) const MOST_BYTES: u64 = 1 << 30;
const MOST_FILES: usize = 100_000;
const LARGEST_MANIFEST: u64 = 1 << 20;
const ZIP_START: &[u8] = b"PK\x03\x04";

/// Does nothing for a folder that is no bundle's.
pub fn remove_bundle(home: &Home, folder: &Path) {
    if folder.file_name().is_some() && folder.parent() == Some(&home.bundles()) {
        let _ = holdgate_system::files::remove_folder(folder);
    }
}

trait Bytes: Read + Seek + Send {}
impl<T: Read + Seek + Send> Bytes for T {}

/// One whose paths, sizes and manifest have been checked. Nothing of it is on disk until it is unpacked.
pub struct Bundle {
    name: String,
    archive: ZipArchive<Box<dyn Bytes>>,
    folder: PathBuf,
    pub(crate) recipe: Recipe,
}

impl Bundle {
    /// None for a file that is no zip, by its name or its start.
    pub fn from_file(path: &Path, home: &Home) -> Option<Result<Self, Error>> {
        let (mut file, mut start) = (path.is_file().then(|| File::open(path))?.ok()?, Vec::new());
        file.by_ref().take(ZIP_START.len() as u64).read_to_end(&mut start).ok()?;
        let name = path.display().to_string();
        is_bundle(&name, &start).then(|| Self::open(&name, BufReader::new(file), None, home))
    }

    pub fn from_bytes(name: &str, bytes: &[u8], home: &Home) -> Option<Result<Self, Error>> {
        is_bundle(name, bytes).then(|| Self::open(name, Cursor::new(bytes.to_vec()), None, home))
    }

    pub(super) fn open(
        name: &str,
        mut bytes: impl Read + Seek + Send + 'static,
        sha256: Option<&str>,
        home: &Home,
    ) -> Result<Self, Error> {
        let refuse = |cause: String| Error::BadBundle { name: name.to_owned(), cause };
        let hash = hash(&mut bytes).map_err(|error| refuse(error.to_string()))?;
        if sha256.is_some_and(|expected| !expected.eq_ignore_ascii_case(&hash)) {
            return Err(refuse(
                "its SHA-256 checksum is not the one that the registry has for it".to_owned(),
            ));
        }
        let archive = ZipArchive::new(Box::new(bytes) as Box<dyn Bytes>);
        let mut archive = archive.map_err(|_| refuse("it is not a whole zip file".to_owned()))?;
        check_contents(&mut archive).map_err(refuse)?;
        let folder = home.bundles().join(&hash[..16]);
        let json = read(&mut archive, "manifest.json", LARGEST_MANIFEST);
        let json = json.ok_or_else(|| refuse("it has no manifest.json of at most 1 MiB".to_owned()))?;
        let recipe = manifest::recipe(&json, &folder, |path, limit| read(&mut archive, path, limit))
            .map_err(refuse)?;
        Ok(Self { name: name.to_owned(), archive, folder, recipe })
    }

    pub fn import<'a>(&self, machine: &'a Machine) -> Import<'a> {
        let recipe = self.recipe.clone();
        Import::of_package(machine, &self.name, move |answers| {
            let variables = recipe.missing(answers).cloned();
            let variables = variables.map(|it| ImportVariable {
                name: it.name,
                description: it.description,
                secret: it.secret,
            });
            let unset = recipe
                .entry
                .inputs
                .iter()
                .filter(|it| !it.required && recipe.value_of(&it.name, answers).is_none());
            let warnings =
                unset.map(|it| format!("Its optional \"{}\" is not set: {}", it.name, it.description));
            Drafts {
                servers: vec![recipe.draft(answers)],
                variables: variables.collect(),
                warnings: warnings.collect(),
            }
        })
    }

    /// All of it or nothing. Gives its folder, unless that was there already.
    pub fn unpack(mut self) -> Result<Option<PathBuf>, Error> {
        let Some(parent) = self.folder.parent().filter(|_| !self.folder.exists()) else { return Ok(None) };
        let unsaved = |cause| Error::Unsaved { name: self.name.clone(), cause };
        fs::create_dir_all(parent).map_err(unsaved)?;
        let staged = tempfile::Builder::new().prefix(".unpacking-").tempdir_in(parent).map_err(unsaved)?;
        for index in 0..self.archive.len() {
            unpack_one(&mut self.archive, index, staged.path()).map_err(|(path, cause)| {
                match cause.kind() {
                    io::ErrorKind::InvalidData
                    | io::ErrorKind::InvalidInput
                    | io::ErrorKind::UnexpectedEof => Error::BadBundle {
                        name: self.name.clone(),
                        cause: format!("{path} is damaged ({cause})"),
                    },
                    _ => unsaved(cause),
                }
            })?;
        }
        // A zip that was made on Windows has no modes.
        let program = self.recipe.draft(&Default::default()).command.unwrap_or_default();
        if let Some(inner) =
            Path::new(&program).strip_prefix(&self.folder).ok().and_then(|it| inside(it.to_str()?))
        {
            let _ = set_mode(&staged.path().join(inner), true);
        }
        holdgate_system::files::rename(staged.path(), &self.folder).map_err(unsaved)?;
        Ok(Some(self.folder))
    }
}

fn is_bundle(name: &str, start: &[u8]) -> bool {
    start.starts_with(ZIP_START) || name.ends_with(".mcpb") || name.ends_with(".dxt")
}

fn hash(bytes: &mut (impl Read + Seek)) -> io::Result<String> {
    let (mut context, mut buffer, mut total) = (Context::new(&SHA256), vec![0; 64 << 10], 0);
    bytes.rewind()?;
    while let length @ 1.. = bytes.read(&mut buffer)? {
        context.update(&buffer[..length]);
        total += length as u64;
        if total > MOST_BYTES {
            return Err(io::Error::other("it is larger than the limit of 1 GiB"));
        }
    }
    Ok(context.finish().as_ref().iter().map(|byte| format!("{byte:02x}")).collect())
}

fn check_contents(archive: &mut ZipArchive<Box<dyn Bytes>>) -> Result<(), String> {
    if archive.len() > MOST_FILES {
        return Err(format!("it has more than the limit of {MOST_FILES} files"));
    }
    let mut total = 0u64;
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(|error| format!("it is damaged ({error})"))?;
        let name = String::from_utf8_lossy(file.name_raw());
        total = total.saturating_add(file.size());
        match () {
            () if inside(&name).is_none() => return Err(format!("the path {name} leaves its folder")),
            () if file.is_symlink() => {
                return Err(format!("{name} is a link, which could lead out of its folder"));
            }
            () if total > MOST_BYTES => {
                return Err("unpacked, it is larger than the limit of 1 GiB".to_owned());
            }
            () => {}
        }
    }
    Ok(())
}

/// The path within the folder, or None if on some system it would lead elsewhere.
fn inside(name: &str) -> Option<PathBuf> {
    let segments = || name.split(['/', '\\']).filter(|segment| !["", "."].contains(segment));
    let has_drive = name.as_bytes().get(1) == Some(&b':') || (cfg!(windows) && name.contains(':'));
    let leaves = name.starts_with(['/', '\\']) || has_drive || segments().any(|it| it.trim_end() == "..");
    (!leaves && !name.contains('\0')).then(|| segments().collect())
}

fn read(archive: &mut ZipArchive<Box<dyn Bytes>>, name: &str, limit: u64) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    archive.by_name(name.trim_start_matches("./")).ok()?.take(limit + 1).read_to_end(&mut bytes).ok()?;
    (bytes.len() as u64 <= limit).then_some(bytes)
}

fn unpack_one(
    archive: &mut ZipArchive<Box<dyn Bytes>>,
    index: usize,
    folder: &Path,
) -> Result<(), (String, io::Error)> {
    let damaged = |cause: String| io::Error::new(io::ErrorKind::InvalidData, cause);
    let mut file = archive
        .by_index(index)
        .map_err(|error| (format!("file {}", index + 1), damaged(error.to_string())))?;
    let name = String::from_utf8_lossy(file.name_raw()).into_owned();
    let mut write = || {
        let path = folder.join(inside(&name).ok_or(io::ErrorKind::InvalidData)?);
        if name.ends_with(['/', '\\']) {
            return fs::create_dir_all(path);
        }
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        // The sizes were checked against the limit, so no file may be longer than it said.
        let size = file.size();
        if io::copy(&mut file.by_ref().take(size + 1), &mut File::create(&path)?)? > size {
            return Err(damaged("it is larger than it says".to_owned()));
        }
        set_mode(&path, file.unix_mode().is_some_and(|mode| mode & 0o111 != 0))
    };
    write().map_err(|cause| (name.clone(), cause))
}

#[cfg(unix)]
fn set_mode(path: &Path, is_program: bool) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    fs::set_permissions(path, fs::Permissions::from_mode(if is_program { 0o755 } else { 0o644 }))
}

#[cfg(not(unix))]
fn set_mode(_: &Path, _: bool) -> io::Result<()> {
    Ok(())
}
