//! All that the program prints and asks. Text passes through here, so that none of it can drive the terminal.

pub mod note;
pub mod out;
pub mod prompt;
mod spinner;
mod table;
pub mod words;

use std::io::IsTerminal;

use console::Style;
use holdgate_api::text::visible;

pub use spinner::Spinner;
pub use table::{Cell, Table};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Strong,
    Faint,
    Good,
    Warning,
    Bad,
}

impl Tone {
    /// `text` made safe, and coloured if `stream` is a terminal that wants colour.
    fn paint(self, text: &str, stream: &impl IsTerminal) -> String {
        let style = match self {
            Self::Plain => Style::new(),
            Self::Strong => Style::new().bold(),
            Self::Faint => Style::new().dim(),
            Self::Good => Style::new().green(),
            Self::Warning => Style::new().yellow(),
            Self::Bad => Style::new().red().bold(),
        };
        let safe = visible(&text.replace("\r\n", "\n"));
        style.force_styling(self != Self::Plain && wants_colour(stream)).apply_to(safe).to_string()
    }
}

fn wants_colour(stream: &impl IsTerminal) -> bool {
    let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    // On Windows, asking `console` is also what turns the escape codes on.
    !refused && stream.is_terminal() && (cfg!(unix) || console::colors_enabled_stderr())
}

pub fn one_line(text: &str) -> String {
    text.replace("\r\n", " ").replace(['\n', '\t'], " ")
}
