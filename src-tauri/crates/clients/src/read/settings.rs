//! A client's other files, which hold switches and variables for the servers in the one that is being read.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::client::Row;
use crate::document::fields::{Pairs, parse_env_file};
use crate::document::{Format, Node, decode, read_file};
use crate::error::Error;
use crate::machine::{Around, Machine};

const LARGEST_FILE: usize = 256 << 20;

pub(super) struct SettingsFile {
    pub path: PathBuf,
    /// None for the file that is being read.
    pub root: Option<Rc<Node>>,
}

/// What bears on the servers of one list.
#[derive(Default)]
pub(super) struct ClientSettings {
    /// The weakest first.
    pub files: Vec<SettingsFile>,
    pub variables: Vec<(PathBuf, Pairs)>,
    pub warnings: Vec<String>,
}

/// Parses each file once, however many lists ask for it.
#[derive(Default)]
pub(super) struct SettingsReader {
    parsed: HashMap<PathBuf, Result<Rc<Node>, String>>,
}

impl SettingsReader {
    /// Without a machine, or a path for the file, there is only the file itself.
    pub fn read(&mut self, row: &Row, own: Option<(&Machine, &Path)>, around: Around) -> ClientSettings {
        let mut settings = ClientSettings::default();
        let existing = |places| {
            let paths = own.map(|(machine, _)| machine.resolve_all(places, around)).unwrap_or_default();
            paths.into_iter().filter(|path| path.is_file())
        };
        let own_path = own.map(|(_, path)| path);
        for path in existing(row.settings) {
            match (own_path != Some(&path)).then(|| self.parse(&path)).transpose() {
                Ok(root) => settings.files.push(SettingsFile { path, root }),
                Err(error) => {
                    settings.warnings.push(format!("{error} A limit that is set there was not carried over."))
                }
            }
        }
        if settings.files.iter().all(|file| file.root.is_some()) {
            settings
                .files
                .push(SettingsFile { path: own_path.unwrap_or("its file".as_ref()).to_owned(), root: None });
        }
        for path in existing(row.variable_files) {
            settings.variables.extend(self.variables(&path).map(|pairs| (path, pairs)));
        }
        settings
    }

    fn parse(&mut self, path: &Path) -> Result<Rc<Node>, String> {
        let format = match path.extension().and_then(|it| it.to_str()) {
            Some("toml") => Format::Toml,
            Some("yaml") => Format::Yaml,
            _ => Format::Json,
        };
        let parse = || format.parse(&text_of(path)?).map_err(|fault| fault.in_file(path.display()));
        let parsed = self.parsed.entry(path.to_owned());
        parsed.or_insert_with(|| parse().map(Rc::new).map_err(|error: Error| error.to_string())).clone()
    }

    /// A `.env` file, the `env` of a JSON file, or the top of a YAML file.
    fn variables(&mut self, path: &Path) -> Option<Pairs> {
        let Some(ending) = path.extension() else {
            return text_of(path).ok().map(|text| parse_env_file(&text));
        };
        let root = self.parse(path).ok()?;
        let map = if ending == "json" { root.field("env")? } else { &root };
        Some(
            map.members()
                .iter()
                .filter_map(|it| Some((it.key.clone(), it.node.text()?.to_owned())))
                .collect(),
        )
    }
}

fn text_of(path: &Path) -> Result<String, Error> {
    let decoded = decode(&read_file(path, LARGEST_FILE)?, None);
    decoded.map(|(text, _)| text).map_err(|fault| fault.in_file(path.display()))
}
