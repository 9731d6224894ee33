//! What the app and its window say to each other, a line of JSON each. A link opens the whole API, so it is never on
//! a command line.

use serde::{Deserialize, Serialize};
use url::Url;

use crate::action::Action;

/// To the window, on its standard input. When that ends, so does the window.
#[derive(Clone, Serialize, Deserialize)]
pub struct ShowWindow {
    pub link: Url,
    /// An open window is otherwise only raised.
    pub turns_page: bool,
}

/// From the window, on its standard output.
#[derive(Serialize, Deserialize)]
pub enum WindowReport {
    Shown,
    Failed(String),
    OpenOutside(Url),
    Tell { title: String, detail: String },
    Act(Action),
}

impl WindowReport {
    pub fn tell(title: &str, detail: &str) -> Self {
        Self::Tell { title: title.to_owned(), detail: detail.to_owned() }
    }

    /// With the app gone nobody listens, and the window is about to end.
    pub fn send(self) {
        let _ = std::io::Write::write_all(&mut std::io::stdout(), line(&self).as_bytes());
    }
}

pub fn line(message: &impl Serialize) -> String {
    serde_json::to_string(message).unwrap_or_default() + "\n"
}
