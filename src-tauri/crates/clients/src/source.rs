//! A file, a link or pasted text, from which servers are read.

use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use holdgate_api::Settings;

use crate::client::Client;
use crate::document::{Document, decode, read_file, read_limited};
use crate::error::Error;
use crate::install_link;
use crate::lists::has_servers;
use crate::machine::Machine;

/// How to read the bytes of a source.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    limit: usize,
    encoding: Option<&'static Encoding>,
}

impl Default for Reading {
    fn default() -> Self {
        Self { limit: Settings::default().max_import_bytes as usize, encoding: None }
    }
}

impl Reading {
    pub fn new(settings: &Settings, encoding: Option<&str>) -> Result<Self, Error> {
        let named = |label: &str| {
            Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| Error::UnknownEncoding(label.into()))
        };
        Ok(Self { limit: settings.max_import_bytes as usize, encoding: encoding.map(named).transpose()? })
    }
}

pub struct Source {
    /// The path, or what else the person knows it by.
    pub(crate) name: String,
    pub(crate) document: Document,
    pub(crate) client: Option<Client>,
    pub(crate) file: Option<PathBuf>,
    /// A link from a web page must not pull in a variable or a file of this machine.
    pub(crate) is_from_the_web: bool,
    pub(crate) project: Option<PathBuf>,
    pub(crate) guessed_encoding: Option<&'static str>,
}

impl Source {
    pub fn from_file(file: &Path, machine: &Machine, reading: Reading) -> Result<Self, Error> {
        let source = Self::from_path(file, reading)?;
        let file = std::path::absolute(file).unwrap_or_else(|_| file.to_owned());
        let (client, project) = machine.owner_of(&file);
        Ok(Self { client, project, file: Some(file), ..source })
    }

    /// For a file that belongs to no client.
    pub fn from_path(file: &Path, reading: Reading) -> Result<Self, Error> {
        Self::from_bytes(&file.display().to_string(), &read_file(file, reading.limit)?, reading)
    }

    pub fn from_reader(name: &str, reader: impl Read, reading: Reading) -> Result<Self, Error> {
        Self::from_bytes(name, &read_limited(reader, name.as_ref(), reading.limit)?, reading)
    }

    pub fn from_bytes(name: &str, bytes: &[u8], reading: Reading) -> Result<Self, Error> {
        if bytes.len() > reading.limit {
            return Err(Error::TooLarge { file: name.to_owned(), limit: reading.limit });
        }
        let (text, saved) = decode(bytes, reading.encoding).map_err(|fault| fault.in_file(name))?;
        let linked = install_link::snippet(text.trim()).transpose()?;
        let is_from_the_web = linked.is_some();
        let document =
            Document::read(linked.unwrap_or(text), has_servers).map_err(|fault| fault.in_file(name))?;
        Ok(Self { guessed_encoding: saved.guess(), is_from_the_web, ..Self::new(name, document, None) })
    }

    pub(crate) fn new(name: &str, document: Document, client: Option<Client>) -> Self {
        let (file, project, guessed_encoding) = Default::default();
        Self {
            name: name.to_owned(),
            document,
            client,
            file,
            is_from_the_web: false,
            project,
            guessed_encoding,
        }
    }

    /// What to tell the person about a file whose encoding had to be guessed.
    pub fn encoding_warning(&self) -> Option<String> {
        let guess = self.guessed_encoding?;
        Some(format!("The file is not Unicode, and was read as {guess}. If that is wrong, save it as UTF-8."))
    }

    /// The text of a file that `holdgate export` wrote. None for any other source.
    pub fn export_text(&self) -> Option<&str> {
        self.document.root.field("holdgate_export").map(|_| self.document.text.as_str())
    }

    /// The client whose user file this is, else the source's name.
    pub(crate) fn label(&self) -> &str {
        self.client.filter(|_| self.project.is_none()).map_or(&self.name, |client| client.title())
    }
}
