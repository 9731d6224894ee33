//! What a row of the table of clients can say.

use holdgate_api::Transport;

use super::list_habit::ListHabit;
use crate::document::Format;

/// Where files are, in the notation of [`crate::machine`].
pub(crate) type Places = &'static [&'static str];
/// The keys that lead to a value.
pub(crate) type Keys = &'static [&'static str];
/// What a client puts before a tool's own name, with `{}` for the server's name.
pub(crate) type Qualifier = &'static str;

pub(crate) struct Row {
    /// Also the name of the client's agent.
    pub id: &'static str,
    pub title: &'static str,
    /// How the names that it gives in `clientInfo` start.
    pub announces: &'static [&'static str],

    /// The user's file.
    pub file: &'static str,
    /// Files that the client reads in its place, where they exist.
    pub preferred: Places,
    /// The same file in other editions and older builds.
    pub editions: Places,
    /// Further files with servers, which connecting never edits.
    pub also: Places,
    /// A folder that shows it is installed, besides the one that holds its file.
    pub folder: Option<&'static str>,
    /// From a project's folder.
    pub project_files: &'static [&'static str],
    pub format: Format,
    /// Its list of servers.
    pub list: Keys,
    /// The list holds entries with a `name`, and is no map.
    pub lists_named_entries: bool,

    pub syntax: Syntax,
    /// Files from which it takes the variables that its environment lacks.
    pub variable_files: Places,
    /// The transport of an entry that names none.
    pub untyped: Option<Transport>,
    /// To this client `http` means Streamable HTTP first, then HTTP+SSE.
    pub http_falls_back: bool,
    /// An empty list of allowed tools is no limit.
    pub empty_list_allows_all: bool,
    /// The files in which it looks for `switches`, the weakest first, besides the one that has the server.
    pub settings: Places,
    pub switches: &'static [Switch],

    /// Holdgate's entry as JSON. `PROGRAM`, `ARGS` and `PROGRAM ARGS` are filled in.
    pub entry: &'static str,
    pub env_key: &'static str,
    /// What its file must hold at the least.
    pub new_file: &'static str,
    /// The field that turns an entry off, with the value that does so.
    pub off_switch: Option<(&'static str, bool)>,
    /// How long it waits for a tool call unless told otherwise. Where builds differ, the shortest of the
    /// current ones; where it waits for hours, one hour.
    pub waits_seconds: Option<u32>,
    pub timeout: Option<Timeout>,
    pub list_habit: ListHabit,
    /// The field, with its value as JSON, that stops it hiding search mode's two tools behind a search of its own.
    pub keep_loaded: Option<(&'static str, &'static str)>,
    /// A later version, whose file shows itself by having that version's list.
    pub successor: Option<&'static Row>,
}

/// What most clients do, and so how a file of an unknown client is read.
pub(crate) const USUAL: Row = Row {
    id: "",
    title: "Its client",
    announces: &[],
    file: "",
    preferred: &[],
    editions: &[],
    also: &[],
    folder: None,
    project_files: &[],
    format: Format::Json,
    list: &["mcpServers"],
    lists_named_entries: false,
    syntax: Syntax::Braced,
    variable_files: &[],
    untyped: None,
    http_falls_back: false,
    empty_list_allows_all: false,
    settings: &[],
    switches: &[],
    entry: r#"{"command": "PROGRAM", "args": "ARGS"}"#,
    env_key: "env",
    new_file: "",
    off_switch: None,
    waits_seconds: None,
    timeout: None,
    list_habit: ListHabit::SendsAll,
    keep_loaded: None,
    successor: None,
};

/// The field of an entry that sets the client's timeout for a tool call.
#[derive(Clone, Copy)]
pub(crate) struct Timeout {
    pub key: &'static str,
    pub units_per_second: u32,
    /// What connecting raises it to.
    pub raised_seconds: u32,
}

impl Timeout {
    pub const fn seconds(key: &'static str, raised_seconds: u32) -> Option<Self> {
        Some(Self { key, units_per_second: 1, raised_seconds })
    }

    pub const fn milliseconds(key: &'static str, raised_seconds: u32) -> Option<Self> {
        Some(Self { key, units_per_second: 1000, raised_seconds })
    }

    pub fn raised(self) -> u32 {
        self.raised_seconds * self.units_per_second
    }
}

/// Which forms of reference a text may hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    None,
    /// `${X}`, `${X:-default}`, `${env:X}`, `${input:x}`, `${file:path}`, and names such as `${userHome}`.
    Braced,
    /// Those, and `~` at the start of an argument.
    BracedAndTilde,
    /// Those in braces. A variable or header may also be just the name of a variable, or `!command`.
    BracedOrWhole,
    /// Those in braces, and `$X`; on Windows also `%X%`.
    Dollar,
    /// As `Dollar`, but only in the URL and the headers, and from the entry's own variables first.
    DollarInRemote,
    /// As `Dollar`, and `$(command)`.
    Shell,
    /// `{env:X}` and `{file:path}`.
    BareBraces,
    /// `${{ secrets.X }}` and `${{ inputs.X }}`, and those in single braces.
    DoubleBraces,
}

/// A setting outside a server's entry that turns the server, or some of its tools, off.
pub(crate) enum Switch {
    /// No server runs while this has one of these values.
    AllOff(Keys, &'static [&'static str]),
    /// No other server runs while this file exists.
    Superseded(&'static str),
    /// The servers in this list are off.
    Off(Keys),
    /// The same, for the servers of a project's own file only.
    OffInProjectFile(Keys),
    /// Only the servers in this list run. The lists of all files count as one.
    Only(Keys),
    /// Only the servers in this list run, unless it is empty.
    OnlyIfAny(Keys),
    /// A map from a server's name to something with a switch, as in an entry.
    ByName(Keys),
    /// Rules on a server's command or URL, of which the first that matches counts.
    ServerRules(Keys),
    /// The tools in this list are off.
    ToolsOff(Keys, Qualifier),
    /// The client asks before it calls a tool in this list.
    ToolsAsk(Keys, Qualifier),
    /// Only the tools in this list are on.
    ToolsOnly(Keys, Qualifier),
    /// A map or list of rules on tools, of which the last that matches counts.
    LastToolRule(Keys, Qualifier),
    /// The same, with the first that matches.
    FirstToolRule(Keys, Qualifier),
    /// The tools of the agent's default profile, under these settings.
    Profile(Keys),
}

impl Switch {
    pub fn keys(&self) -> Keys {
        match *self {
            Self::Superseded(_) => &[],
            Self::AllOff(keys, _)
            | Self::Off(keys)
            | Self::OffInProjectFile(keys)
            | Self::Only(keys)
            | Self::OnlyIfAny(keys)
            | Self::ByName(keys)
            | Self::ServerRules(keys)
            | Self::ToolsOff(keys, _)
            | Self::ToolsAsk(keys, _)
            | Self::ToolsOnly(keys, _)
            | Self::LastToolRule(keys, _)
            | Self::FirstToolRule(keys, _)
            | Self::Profile(keys) => keys,
        }
    }
}
