//! Fills in the references to variables, inputs and files, in each client's own syntax.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use holdgate_api::{ImportVariable, Secret, mask};
use ring::digest::{SHA256, digest};

use super::draft::program_name;
use crate::client::Syntax;
use crate::document::fields::Pairs;
use crate::document::{Node, decode, read_file};
use crate::machine::{Around, Machine};

const LARGEST_REFERENCED_FILE: usize = 1 << 20;
const LONGEST_REFERENCE: usize = 1024;
const PROJECT_FOLDER: [&str; 5] =
    ["workspaceFolder", "workspaceRoot", "workspacePath", "cwd", "CLAUDE_PROJECT_DIR"];
const PLUGIN_FOLDER: [&str; 4] = ["CLAUDE_PLUGIN_ROOT", "CURSOR_PLUGIN_ROOT", "PLUGIN_ROOT", "extensionPath"];

/// Where values come from. Without a machine, no variable and no file is read.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub machine: Option<&'a Machine>,
    pub answers: &'a BTreeMap<String, Secret>,
}

/// What filling in one entry came to.
#[derive(Debug, Clone, Default)]
pub(crate) struct Filled {
    /// Each stands in the entry as `${name}`.
    pub missing: Vec<ImportVariable>,
    pub from: Vec<String>,
    /// Values that a preview must not show, wherever they were put.
    pub secrets: Vec<Secret>,
    /// The server can be added without the missing values, to be given them later.
    pub can_wait: bool,
    pub warnings: Vec<String>,
}

pub(super) struct Filler<'a> {
    pub values: Values<'a>,
    /// VS Code's `inputs`, by id.
    pub inputs: &'a BTreeMap<&'a str, &'a Node>,
    pub around: Around<'a>,
    /// What the client would add to its environment, from each of its files.
    pub variables: &'a [(PathBuf, Pairs)],
    /// The entry is a command, which without a project runs in the folder of each window.
    pub runs_in_window: bool,
    pub filled: Filled,
}

impl<'a> Filler<'a> {
    pub fn new(values: Values<'a>, inputs: &'a BTreeMap<&'a str, &'a Node>) -> Self {
        let (around, filled) = Default::default();
        Self { values, inputs, around, variables: &[], runs_in_window: false, filled }
    }

    /// For a value that is as a whole a command, or the name of a variable.
    pub fn whole_value(&mut self, text: &str, syntax: Syntax) -> Option<String> {
        match text.strip_prefix('!') {
            _ if syntax != Syntax::BracedOrWhole => None,
            Some(command) => Some(self.output_of(command)),
            None => self.known_variable(text),
        }
    }

    pub fn with_home(&self, text: &str) -> String {
        let rest = text.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with(['/', '\\']));
        match rest.zip(self.values.machine) {
            Some((rest, machine)) => format!("{}{rest}", machine.user_home.display()),
            None => text.to_owned(),
        }
    }

    /// A `${X}` that `own` defines is left for the program that will be given `own`.
    pub fn fill(&mut self, text: &str, syntax: Syntax, own: &Pairs) -> String {
        self.replace(text, syntax, |name, written| own.contains_key(name).then(|| written.to_owned()))
    }

    /// A `${X}` that `own` defines takes that value.
    pub fn fill_from(&mut self, text: &str, syntax: Syntax, own: &Pairs) -> String {
        self.replace(text, syntax, |name, _| own.get(name).cloned())
    }

    fn replace(&mut self, text: &str, syntax: Syntax, own: impl Fn(&str, &str) -> Option<String>) -> String {
        let windows = self.values.machine.is_some_and(|it| it.system == crate::machine::System::Windows);
        let mut result = String::new();
        let mut rest = text;
        while let Some(start) = rest.find(['$', '{', '%', '`']) {
            result.push_str(&rest[..start]);
            rest = &rest[start..];
            let value = match substitution(rest).filter(|_| syntax == Syntax::Shell) {
                Some((command, length)) => Some((self.output_of(command), length)),
                None => reference(rest, syntax, windows).and_then(|(inner, length)| {
                    Some((own(inner, &rest[..length]).or_else(|| self.value_of(inner))?, length))
                }),
            };
            let (value, length) = value.unwrap_or_else(|| (rest[..1].to_owned(), 1));
            result.push_str(&value);
            rest = &rest[length..];
        }
        result + rest
    }

    /// None for what is no reference after all, such as a shell's `${1}`.
    fn value_of(&mut self, reference: &str) -> Option<String> {
        let shown = |path: &Path| path.display().to_string();
        let (reference, default) = match reference.split_once(":-") {
            Some((reference, default)) => (reference, Some(default)),
            None => (reference.split(":?").next().unwrap_or_default(), None),
        };
        Some(match reference.split_once(':').unwrap_or(("", reference)) {
            ("", "/" | "pathSeparator") => std::path::MAIN_SEPARATOR.to_string(),
            ("", name @ "userHome") => {
                let home = self.values.machine.map(|machine| shown(&machine.user_home));
                home.unwrap_or_else(|| self.ask(name, "Your home folder", false))
            }
            ("", name) if PROJECT_FOLDER.contains(&name) => match (self.around.project, default) {
                (None, Some(default)) => default.to_owned(),
                _ => self.project_folder(),
            },
            ("workspaceFolder", _) => self.project_folder(),
            ("", name @ "workspaceFolderBasename") => match self.around.project.and_then(Path::file_name) {
                Some(base) => shown(base.as_ref()),
                None => self.ask(name, "The name of the project's folder", false),
            },
            ("", name) if PLUGIN_FOLDER.contains(&name) => match self.around.folder {
                Some(folder) if folder.ends_with(".claude-plugin") => shown(folder.parent()?),
                Some(folder) => shown(folder),
                None => self.ask(name, "The folder of the plugin or extension", false),
            },
            ("" | "env", name) if is_name(name) => match (self.known_variable(name), default) {
                (None, Some(default)) => default.to_owned(),
                (known, _) => known.unwrap_or_else(|| self.variable(name)),
            },
            ("input", id) => self.input(id),
            ("file", path) => match self.file(path) {
                Some(content) => self.keep_secret(content.trim()),
                None => self.ask(path, &format!("The content of the file {path}"), true),
            },
            ("config" | "command", _) => self.ask(reference, "A value that the editor would fill in", false),
            _ => return None,
        })
    }

    pub fn variable(&mut self, name: &str) -> String {
        let description = format!("The environment variable {name}, which is not set here");
        self.known_variable(name).unwrap_or_else(|| self.ask(name, &description, !is_harmless(name)))
    }

    pub fn known_variable(&mut self, name: &str) -> Option<String> {
        let value = match self.values.answers.get(name) {
            Some(answer) => answer.expose(),
            None => {
                let mut files = self.variables.iter();
                let in_file = || {
                    files.find_map(|(file, all)| Some((all.get(name)?.as_str(), file.display().to_string())))
                };
                let inherited = self.values.machine?.variable(name).map(|value| (value, format!("${name}")));
                let (value, origin) = inherited.or_else(in_file)?;
                self.filled.from.push(origin);
                value
            }
        };
        Some(if mask::is_secret_name(name) { self.keep_secret(value) } else { value.to_owned() })
    }

    pub fn file(&mut self, path: &str) -> Option<String> {
        let file = self.path(path)?;
        let bytes = file.is_file().then(|| read_file(&file, LARGEST_REFERENCED_FILE))?.ok()?;
        self.filled.from.push(file.display().to_string());
        decode(&bytes, None).ok().map(|(text, _)| text)
    }

    fn path(&self, path: &str) -> Option<PathBuf> {
        let home = &self.values.machine?.user_home;
        Some(match path.strip_prefix("~/") {
            Some(rest) => home.join(rest),
            None => self.around.project.or(self.around.folder).unwrap_or(home).join(path),
        })
    }

    fn project_folder(&mut self) -> String {
        const NAME: &str = "workspaceFolder";
        match self.around.project {
            Some(project) => project.display().to_string(),
            None if self.runs_in_window && !self.values.answers.contains_key(NAME) => ".".to_owned(),
            None => self.ask(NAME, "The folder of the project that it works on", false),
        }
    }

    /// The command is never run, and never shown whole: it may hold a secret.
    fn output_of(&mut self, command: &str) -> String {
        let program = program_name(command.split_whitespace().next().unwrap_or_default());
        let program: String = program.chars().take_while(|c| is_name_char(*c)).collect();
        let hash = digest(&SHA256, command.as_bytes());
        let name = format!("{program}_{:02x}{:02x}", hash.as_ref()[0], hash.as_ref()[1]);
        if !self.values.answers.contains_key(&name) {
            let warning = format!(
                "Its client ran a command for a value, $({program} …). Holdgate runs none to import."
            );
            self.filled.warnings.push(warning);
        }
        self.ask(&name, &format!("What the entry's command '{program} …' prints"), true)
    }

    fn input(&mut self, id: &str) -> String {
        let input = self.inputs.get(id).copied();
        let field = |name| input.and_then(|input| input.field(name));
        if let Some(default) = field("default").and_then(Node::text).filter(|default| !default.is_empty())
            && !self.values.answers.contains_key(id)
        {
            return default.to_owned();
        }
        let secret = field("password").and_then(Node::flag).unwrap_or_else(|| mask::is_secret_name(id));
        self.ask(id, field("description").and_then(Node::text).unwrap_or(id), secret)
    }

    pub fn ask(&mut self, name: &str, description: &str, secret: bool) -> String {
        match self.values.answers.get(name).map(Secret::expose) {
            Some(answer) if secret => self.keep_secret(answer),
            Some(answer) => answer.to_owned(),
            None => {
                let (name, description) = (name.to_owned(), description.to_owned());
                let placeholder = format!("${{{name}}}");
                self.filled.missing.push(ImportVariable { name, description, secret });
                placeholder
            }
        }
    }

    fn keep_secret(&mut self, value: &str) -> String {
        self.filled.secrets.push(value.into());
        value.to_owned()
    }
}

/// What the reference at the start of `text` refers to, and how long it is.
fn reference(text: &str, syntax: Syntax, windows: bool) -> Option<(&str, usize)> {
    let text = &text[..text.floor_char_boundary(LONGEST_REFERENCE)];
    let between = |open: &str, close| {
        let (inner, _) = text.strip_prefix(open)?.split_once(close)?;
        Some((inner, open.len() + inner.len() + 1))
    };
    let bare = || {
        let name = text.strip_prefix('$')?.split(|c| !is_name_char(c)).next()?;
        is_name(name).then_some((name, name.len() + 1))
    };
    match syntax {
        Syntax::None => None,
        Syntax::Braced | Syntax::BracedAndTilde | Syntax::BracedOrWhole => between("${", '}'),
        Syntax::Dollar | Syntax::DollarInRemote | Syntax::Shell => {
            between("${", '}').or_else(bare).or_else(|| between("%", '%').filter(|_| windows))
        }
        Syntax::DoubleBraces => {
            match between("${{", '}').filter(|(_, length)| text[*length..].starts_with('}')) {
                Some((inner, length)) => Some((inner.trim().rsplit(['.', '/']).next()?, length + 1)),
                None => between("${", '}'),
            }
        }
        Syntax::BareBraces => {
            between("{", '}').filter(|(inner, _)| inner.starts_with("env:") || inner.starts_with("file:"))
        }
    }
}

/// The command in a `$(…)` or between backticks at the start of `text`, and how long the whole is.
fn substitution(text: &str) -> Option<(&str, usize)> {
    let text = &text[..text.floor_char_boundary(LONGEST_REFERENCE)];
    if let Some(rest) = text.strip_prefix('`') {
        return rest.split_once('`').map(|(command, _)| (command, command.len() + 2));
    }
    let (rest, mut depth) = (text.strip_prefix("$(")?, 1);
    let end = rest.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    })?;
    Some((&rest[..end], end + "$()".len()))
}

/// A value that is nothing but `$NAME` or `Bearer $NAME` is a reference in any file.
pub(super) fn is_bare_reference(value: &str) -> bool {
    let name = value.trim_start_matches("Bearer ").strip_prefix('$');
    name.is_some_and(|name| is_name(name) && !name.contains(|c: char| c.is_ascii_lowercase()))
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_name_char)
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn is_harmless(name: &str) -> bool {
    let last_word = name.rsplit('_').next().unwrap_or_default().to_ascii_uppercase();
    ["HOST", "PORT", "DIR", "PATH", "HOME", "ROOT", "REGION", "USER"].contains(&last_word.as_str())
}
