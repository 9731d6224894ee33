//! A notification on Windows.

use std::error::Error;

use tauri_winrt_notification::{Duration, Scenario, Toast, ToastDismissalReason};

use crate::identity::IDENTIFIER;
use crate::view::notices::{Notice, Press};

/// Windows drops the toasts of an id that it does not know. The installer registers it too.
pub fn introduce() -> Result<(), Box<dyn Error>> {
    let key =
        windows_registry::CURRENT_USER.create(format!(r"Software\Classes\AppUserModelId\{IDENTIFIER}"))?;
    Ok(key.set_string("DisplayName", "Holdgate")?)
}

pub fn show(
    notice: &Notice,
    on_answer: impl Fn(Press) + Clone + Send + 'static,
) -> Result<(), Box<dyn Error>> {
    let toast = Toast::new(IDENTIFIER).title(&notice.title).text1(&notice.text());
    let toast = notice.buttons.iter().fold(toast, |toast, (label, _)| toast.add_button(label, label));
    let toast = match notice.awaits_answer() {
        // A reminder stays only if it has a button. An empty argument makes it a click on the toast.
        true if notice.buttons.is_empty() => toast.add_button("Open", "").scenario(Scenario::Reminder),
        true => toast.scenario(Scenario::Reminder),
        false => toast.duration(Duration::Long),
    };
    let on_close = on_answer.clone();
    let toast = toast.on_activated(move |label| {
        on_answer(label.as_deref().map_or(Press::Body, Press::Button));
        Ok(())
    });
    let toast = toast.on_dismissed(move |reason| {
        // One that has timed out is in the notification centre, where it can still be clicked.
        if reason != Some(ToastDismissalReason::TimedOut) {
            on_close(Press::Close);
        }
        Ok(())
    });
    Ok(toast.show()?)
}
