//! How a notice is put to the person on macOS and Windows, and what each answer does.

use super::Notice;
use crate::action::Action;

#[derive(Debug, Clone, Copy)]
pub enum Press<'a> {
    Body,
    Button(&'a str),
    Close,
}

impl Notice {
    pub fn text(&self) -> String {
        self.lines.iter().chain(&self.link).map(String::as_str).collect::<Vec<_>>().join("\n")
    }

    /// A button that the notice does not have does nothing.
    pub fn action(&self, press: Press) -> Option<&Action> {
        match press {
            Press::Body => self.on_click.as_ref(),
            Press::Button(label) => self.button(label),
            Press::Close => None,
        }
    }

    #[cfg(any(windows, test))]
    pub fn awaits_answer(&self) -> bool {
        self.urgent || !self.buttons.is_empty()
    }

    /// An alert shows one button, and one that closes it. More would hide in a menu whose own title counts as a press.
    #[cfg(any(target_os = "macos", test))]
    pub fn two_buttons(&self) -> (Option<&str>, Option<&str>) {
        let refuses = |action: &Action| {
            matches!(action, Action::Request(crate::action::Request::Decide(_, holdgate_api::Decision::Deny)))
        };
        let refusal = self.buttons.iter().find(|(_, action)| refuses(action));
        (self.buttons.first().map(|(label, _)| *label), refusal.map(|(label, _)| *label))
    }
}
