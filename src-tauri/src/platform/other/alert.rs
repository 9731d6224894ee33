//! A notification on macOS.

use std::error::Error;

use mac_notification_sys::{MainButton, Notification, NotificationResponse};

use crate::identity::IDENTIFIER;
use crate::view::notices::{Notice, Press};

pub fn introduce() -> Result<(), Box<dyn Error>> {
    Ok(mac_notification_sys::set_application(IDENTIFIER)?)
}

/// Blocks until the person answers.
pub fn show(notice: &Notice, on_answer: impl Fn(Press)) -> Result<(), Box<dyn Error>> {
    let (text, (main, refusal)) = (notice.text(), notice.two_buttons());
    let mut alert = Notification::new();
    alert.title(&notice.title).message(&text).wait_for_click(notice.on_click.is_some());
    if let Some(label) = main {
        alert.main_button(MainButton::SingleAction(label));
    }
    if let Some(label) = refusal {
        alert.close_button(label);
    }
    on_answer(match &alert.send()? {
        NotificationResponse::Click => Press::Body,
        NotificationResponse::ActionButton(label) | NotificationResponse::CloseButton(label) => {
            Press::Button(label)
        }
        NotificationResponse::None | NotificationResponse::Reply(_) => Press::Close,
    });
    Ok(())
}
