//! The MCP clients on this machine, and moving servers in and out of Holdgate.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    AgentInput, Id, NameInput, Problem, ProviderInput, Secret, ServerInput, ServiceInput, Settings, Time,
    ToolMode, list,
};

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct McpClient {
    /// Such as `claude-desktop`. It is also the name of the client's agent.
    pub id: String,
    pub title: String,
    pub installed: bool,
    pub connected: bool,
    /// The file that connecting edits.
    pub file: String,
    /// The client's own servers, without Holdgate.
    pub server_count: usize,
    pub last_call_at: Option<Time>,
    /// Why the file cannot be read, or why its entry for Holdgate cannot work.
    pub problem: Option<Problem>,
}

list!(McpClientList { clients: McpClient });

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ClientConnectInput {
    /// Also turn off the client's own entries for servers that Holdgate has. Disconnecting turns them on again.
    pub turn_off_imported: Option<bool>,
    /// The mode to give the client's agent, and to write the entry for. Default: the one that it has.
    pub tool_mode: Option<ToolMode>,
    pub dry_run: Option<bool>,
}

/// What connecting or disconnecting did, or would do.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct ClientChange {
    pub client: String,
    pub file: String,
    /// False when the file was as wanted already.
    pub changed: bool,
    pub backup: Option<String>,
    /// Holdgate's entry, in the file's syntax. Empty after disconnecting.
    pub entry: String,
    /// The client's entries that are still on although Holdgate has the same server.
    pub imported: Vec<String>,
    pub turned_off: Vec<String>,
    pub turned_on: Vec<String>,
    /// How long a call from this client can wait for a sign-in.
    pub hold_seconds: Option<u32>,
    /// The mode that the entry is written for. Absent after disconnecting.
    pub tool_mode: Option<ToolMode>,
    pub warnings: Vec<String>,
    /// Why the client will not use the entry, such as a list of allowed servers that lacks it.
    pub problem: Option<Problem>,
    /// What happened and what to do next, such as restarting the client.
    pub message: String,
}

/// How to connect a client that Holdgate cannot edit.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ClientSnippet {
    /// An `mcpServers` block that runs `holdgate stdio`. It holds no key.
    pub json: String,
    /// The same as one command line.
    pub command_line: String,
    /// For a client that takes a URL. It needs a key from `POST /keys`, as a bearer token.
    pub url: String,
}

/// Without `text` and `base64`, the files of the installed clients are read.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ImportInput {
    /// Read only these clients.
    pub clients: Option<Vec<String>>,
    pub text: Option<Secret>,
    /// The bytes of a file, in any encoding.
    pub base64: Option<Secret>,
    /// What to call `text` or `base64` in messages.
    pub file_name: Option<String>,
    /// The encoding of a file that is not Unicode, such as `windows-1251`.
    pub encoding: Option<String>,
    /// Values for the report's `variables`, by name.
    pub answers: Option<BTreeMap<String, Secret>>,
    /// Import only the servers that have these names in the preview.
    pub only: Option<Vec<String>>,
    pub workspace: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ImportOutcome {
    /// In a preview: it would be added.
    New,
    Added,
    AlreadyThere,
    /// It is left out until each name in `needs` has an answer.
    NeedsAnswers,
    Failed,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ImportItem {
    pub name: String,
    /// With secrets masked.
    pub server: ServerInput,
    /// The clients or files that have this server.
    pub found_in: Vec<String>,
    pub outcome: ImportOutcome,
    /// The server that was added, or that was there already.
    pub server_id: Option<Id>,
    /// Why it failed.
    pub error: Option<String>,
    pub needs: Vec<String>,
    /// The variables and files of this machine whose values went into the server.
    pub filled_from: Vec<String>,
    pub warnings: Vec<String>,
}

/// A value that a file refers to and that Holdgate could not find.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct ImportVariable {
    pub name: String,
    pub description: String,
    /// Hide it while it is typed.
    pub secret: bool,
}

/// An entry, or a whole file, that gave no server.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct ImportSkip {
    pub source: String,
    pub name: Option<String>,
    pub reason: String,
    /// False for what is left out on purpose, such as Holdgate's own entry.
    pub is_error: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct ImportReport {
    pub items: Vec<ImportItem>,
    pub variables: Vec<ImportVariable>,
    pub skipped: Vec<ImportSkip>,
    /// What an export brings besides servers, such as `agent cursor`.
    pub restored: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DraftInput {
    /// A URL, a command line, or a snippet of a client's file.
    pub text: Secret,
}

/// Servers to try and add. They hold what was typed, unmasked, and nothing from the environment or a file.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Drafts {
    pub servers: Vec<ServerInput>,
    /// Each stands in the drafts as `${name}`, for the person to replace.
    pub variables: Vec<ImportVariable>,
    pub warnings: Vec<String>,
}

/// The configuration without secrets. Each secret stands as `${secret:NAME}`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Export {
    /// The version of this format: 1.
    pub holdgate_export: u32,
    pub settings: Option<Settings>,
    pub workspaces: Vec<NameInput>,
    pub providers: Vec<ProviderInput>,
    pub services: Vec<ExportedService>,
    pub servers: Vec<ServerInput>,
    pub agents: Vec<ExportedAgent>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ExportedService {
    /// What a server's `oauth_service` refers to, within the export.
    pub id: Id,
    pub service: ServiceInput,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ExportedAgent {
    pub agent: AgentInput,
    /// The names of its servers, unless it has them all.
    pub servers: Option<Vec<String>>,
}

/// Servers that the caller has read from its own files.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ServerBatch {
    pub servers: Vec<ServerInput>,
}

/// How one server of a batch fared: it has one of the two.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct BatchResult {
    pub server_id: Option<Id>,
    pub error: Option<String>,
}

list!(BatchResultList { results: BatchResult });
