//! What a client does with a long list of tools, and so when search mode is the better way.

/// Beyond this many tokens a list crowds out the conversation.
const COSTLY_LIST: usize = 20_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ListHabit {
    /// Every tool goes into every request, for all that is known.
    #[default]
    SendsAll,
    /// It takes no more tools than this.
    TakesAtMost(usize),
    /// It searches the list itself, and that costs less than search mode up to this many tools.
    SearchesUpTo(usize),
    /// It drops each tool that has `__` in its name, as all on `/mcp` have outside search mode.
    DropsPrefixed,
}

impl ListHabit {
    pub fn tool_limit(self) -> Option<usize> {
        if let Self::TakesAtMost(limit) = self { Some(limit) } else { None }
    }

    pub fn is_better_searching(self, tools: usize, tokens: usize) -> bool {
        match self {
            Self::SendsAll => tokens > COSTLY_LIST,
            Self::TakesAtMost(most) | Self::SearchesUpTo(most) => tools > most,
            Self::DropsPrefixed => true,
        }
    }
}
