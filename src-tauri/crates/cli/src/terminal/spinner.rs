use std::time::Duration;

use holdgate_api::Time;
use holdgate_api::text::visible;
use indicatif::{ProgressBar, ProgressState, ProgressStyle};

use super::{one_line, words};

/// A line on stderr that shows a wait, on a terminal only. Dropping it clears the line.
pub struct Spinner(ProgressBar);

impl Spinner {
    pub fn start(message: &str) -> Self {
        let spinner = Self(ProgressBar::new_spinner());
        spinner.update(message, None);
        spinner.0.enable_steady_tick(Duration::from_millis(120));
        spinner
    }

    /// With `ends_at`, the time that is left is counted down after the message.
    pub fn update(&self, message: &str, ends_at: Option<Time>) {
        let time_left = move |_: &ProgressState, line: &mut dyn std::fmt::Write| {
            if let Some(end) = ends_at {
                let _ = write!(line, " ({} left)", words::time_left(end));
            }
        };
        if let Ok(style) = ProgressStyle::with_template("{spinner} {msg}{left}") {
            self.0.set_style(style.with_key("left", time_left));
        }
        self.0.set_message(visible(&one_line(message)));
    }

    /// Clears the line while `print` writes.
    pub fn above<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }

    /// Shows `message` until `work` ends.
    pub async fn during<T>(message: &str, work: impl Future<Output = T>) -> T {
        let _spinner = Self::start(message);
        work.await
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
