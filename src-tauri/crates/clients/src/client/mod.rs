//! What is known about each MCP client.

mod list_habit;
mod row;
mod table;

use std::fmt;

pub use list_habit::ListHabit;
pub(crate) use row::{Keys, Row, Switch, Syntax};
use table::ROWS;

/// The name of Holdgate's entry in a client's file.
pub(crate) const ENTRY_NAME: &str = "holdgate";

/// A row of the table of clients.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Client(usize);

impl Client {
    pub const ALL: [Self; ROWS.len()] = {
        let (mut all, mut index) = ([Self(0); ROWS.len()], 0);
        while index < all.len() {
            all[index] = Self(index);
            index += 1;
        }
        all
    };

    /// Also the name of the client's agent.
    pub fn id(self) -> &'static str {
        self.row().id
    }

    pub fn title(self) -> &'static str {
        self.row().title
    }

    pub fn from_id(id: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|client| client.id().eq_ignore_ascii_case(id))
    }

    /// Whether its entry is written otherwise for search mode.
    pub fn has_entry_per_mode(self) -> bool {
        self.row().successor.unwrap_or(self.row()).keep_loaded.is_some()
    }

    pub(crate) fn row(self) -> &'static Row {
        &ROWS[self.0]
    }

    fn recognise(name: &str) -> Option<Self> {
        let announces = |client: &Self| client.row().announces.iter().any(|start| starts_with(name, start));
        Self::from_id(name).or_else(|| Self::ALL.into_iter().find(announces))
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.id())
    }
}

pub(crate) fn row_of(client: Option<Client>) -> &'static Row {
    client.map_or(&row::USUAL, Client::row)
}

/// A hold ends this long before the client gives up, so that the client still gets the answer.
const MARGIN_SECONDS: u32 = 10;

/// The longest safe hold for a client, by the name in its `clientInfo` or by the name of its agent.
pub fn hold_seconds_for(agent_or_client_name: &str) -> Option<u32> {
    // Claude Desktop's Code tab is less patient than its chat.
    let timeout = if starts_with(agent_or_client_name, "local-agent-mode-") {
        60
    } else {
        Client::recognise(agent_or_client_name)?.row().waits_seconds?
    };
    Some(timeout - MARGIN_SECONDS)
}

pub fn list_habit_of(agent_or_client_name: &str) -> Option<ListHabit> {
    Some(Client::recognise(agent_or_client_name)?.row().list_habit)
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
        assert_eq!(hold_seconds_for("jan"), Some(20));
        assert_eq!(hold_seconds_for("claude-ai"), Some(230));
        assert_eq!(hold_seconds_for("local-agent-mode-holdgate"), Some(50));
        assert_eq!(list_habit_of("Visual Studio Code - Insiders"), Some(ListHabit::TakesAtMost(128)));
    }

    #[test]
    fn other_names_have_no_figure() {
        for name in ["", "zedd", "warp", "日本語のクライアントの名前"] {
            assert_eq!(
                (hold_seconds_for(name), list_habit_of(name).unwrap_or_default()),
                (None, ListHabit::SendsAll)
            );
        }
    }
}
