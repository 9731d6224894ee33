//! What is known about each MCP client.

use crate::document::Format;

/// The name of Holdgate's entry in a client's file.
pub(crate) const ENTRY_NAME: &str = "holdgate";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Client {
    ClaudeDesktop,
    ClaudeCode,
    Cursor,
    VsCode,
    Windsurf,
    Zed,
    Cline,
    Codex,
    Gemini,
    Goose,
    Opencode,
}

impl Client {
    pub const ALL: [Self; 11] = [
        Self::ClaudeDesktop,
        Self::ClaudeCode,
        Self::Cursor,
        Self::VsCode,
        Self::Windsurf,
        Self::Zed,
        Self::Cline,
        Self::Codex,
        Self::Gemini,
        Self::Goose,
        Self::Opencode,
    ];

    /// Also the name of the client's agent.
    pub fn id(self) -> &'static str {
        self.names().0
    }

    pub fn title(self) -> &'static str {
        self.names().1
    }

    pub fn from_id(id: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|client| client.id().eq_ignore_ascii_case(id))
    }

    /// The id, the title, and how the names that it gives in `clientInfo` start.
    fn names(self) -> (&'static str, &'static str, &'static [&'static str]) {
        match self {
            Self::ClaudeDesktop => ("claude-desktop", "Claude Desktop", &["claude-ai"]),
            Self::ClaudeCode => ("claude-code", "Claude Code", &["claude-code"]),
            Self::Cursor => ("cursor", "Cursor", &["cursor-vscode"]),
            Self::VsCode => ("vscode", "VS Code", &["Visual Studio Code"]),
            Self::Windsurf => ("windsurf", "Windsurf", &["windsurf-client"]),
            Self::Zed => ("zed", "Zed", &[]),
            Self::Cline => ("cline", "Cline", &["@cline/"]),
            Self::Codex => ("codex", "Codex CLI", &["codex-mcp-client"]),
            Self::Gemini => ("gemini", "Gemini CLI", &["gemini-cli"]),
            Self::Goose => ("goose", "Goose", &["goose-cli", "goose-desktop"]),
            Self::Opencode => ("opencode", "opencode", &[]),
        }
    }

    fn recognise(name: &str) -> Option<Self> {
        let announces = |client: &Self| client.names().2.iter().any(|start| starts_with(name, start));
        Self::from_id(name).or_else(|| Self::ALL.into_iter().find(announces))
    }

    /// How long the client waits for a tool call unless told otherwise. Where builds differ, the shortest
    /// of the current ones; where it waits for hours, one hour.
    fn timeout_seconds(self) -> u32 {
        match self {
            Self::Cursor | Self::Windsurf | Self::Zed | Self::Cline | Self::Opencode => 60,
            Self::ClaudeDesktop => 240,
            Self::Codex | Self::Goose => 300,
            Self::Gemini => 600,
            Self::ClaudeCode | Self::VsCode => 3600,
        }
    }

    pub(crate) fn format(self) -> Format {
        match self {
            Self::Codex => Format::Toml,
            Self::Goose => Format::Yaml,
            _ => Format::Json,
        }
    }
}

/// A hold ends this long before the client gives up, so that the client still gets the answer.
const MARGIN_SECONDS: u32 = 10;

/// The longest safe hold for a client, by the name in its `clientInfo` or by the name of its agent.
pub fn hold_seconds_for(agent_or_client_name: &str) -> Option<u32> {
    // Claude Desktop's Code tab is less patient than its chat.
    let timeout = if starts_with(agent_or_client_name, "local-agent-mode-") {
        60
    } else {
        Client::recognise(agent_or_client_name)?.timeout_seconds()
    };
    Some(timeout - MARGIN_SECONDS)
}

/// The most tools that a client takes, where it has such a limit.
pub fn tool_limit_for(agent_or_client_name: &str) -> Option<usize> {
    match Client::recognise(agent_or_client_name)? {
        Client::Cursor => Some(40),
        Client::Windsurf => Some(100),
        Client::VsCode => Some(128),
        _ => None,
    }
}

fn starts_with(name: &str, start: &str) -> bool {
    name.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_is_known_by_its_agent_and_by_what_it_calls_itself() {
        assert_eq!(hold_seconds_for("codex"), Some(290));
        assert_eq!(hold_seconds_for("codex-mcp-client"), Some(290));
        assert_eq!(hold_seconds_for("Zed"), Some(50));
        assert_eq!(hold_seconds_for("claude-ai"), Some(230));
        assert_eq!(hold_seconds_for("local-agent-mode-holdgate"), Some(50));
        assert_eq!(tool_limit_for("Visual Studio Code - Insiders"), Some(128));
    }

    #[test]
    fn other_names_have_no_figure() {
        for name in ["", "zedd", "日本語のクライアントの名前"] {
            assert_eq!((hold_seconds_for(name), tool_limit_for(name)), (None, None));
        }
    }
}
