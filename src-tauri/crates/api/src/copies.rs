use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Time;

/// Who shares a process of a command, or a session with a remote server.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sharing {
    /// Each window of a client has its own, with that window's folder and variables.
    #[default]
    PerClient,
    PerAgent,
    Shared,
}

/// A process or a session that is open now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OpenCopy {
    pub serves: CopyPurpose,
    /// The agents that have used it and are still there.
    pub agents: Vec<String>,
    pub pid: Option<u32>,
    /// Where a command runs, or else the folder of its window.
    pub folder: Option<String>,
    pub started_at: Time,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CopyPurpose {
    Window,
    Agent,
    Everyone,
    /// Calls through the REST API.
    Script,
    /// It fetches the lists, and follows their changes.
    Lists,
}
