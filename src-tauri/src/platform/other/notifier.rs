//! Notifications through notify-rust, which on these systems can neither update nor withdraw one. So a notice
//! is shown when it is new or offers something new, and the gateway refuses a click that comes too late.

use std::collections::BTreeMap;
use std::sync::Arc;

use notify_rust::{Notification, NotificationResponse, Timeout};
use parking_lot::Mutex;

use crate::controller::{Change, Input};
use crate::identity::IDENTIFIER;
use crate::inputs::Inputs;
use crate::view::notices::{Notice, Topic};

pub struct Notifier {
    inputs: Inputs,
    shown: Arc<Mutex<BTreeMap<Topic, Notice>>>,
}

impl Notifier {
    pub fn start(inputs: Inputs) -> Self {
        #[cfg(target_os = "macos")]
        if let Err(error) = notify_rust::set_application(IDENTIFIER) {
            tracing::warn!("Notifications will not carry Holdgate's name: {error}");
        }
        Self { inputs, shown: Arc::default() }
    }

    pub fn apply(&self, change: Change) {
        let notice = match change {
            Change::Show(notice) => notice,
            Change::Withdraw(topic) => return drop(self.shown.lock().remove(&topic)),
        };
        let earlier = self.shown.lock().insert(notice.topic.clone(), notice.clone());
        let is_news = earlier.is_none_or(|was| (notice.urgent && !was.urgent) || notice.link != was.link);
        if is_news || notice.topic == Topic::Message {
            let (inputs, shown) = (self.inputs.clone(), self.shown.clone());
            std::thread::spawn(move || {
                if let Err(error) = show_and_wait(&notice, &inputs) {
                    tracing::warn!("A notification was not shown: {error}");
                }
                shown.lock().remove(&notice.topic);
                inputs.send(Input::NoticeClosed(notice.topic));
            });
        }
    }

    pub async fn finish(self) {}
}

fn show_and_wait(notice: &Notice, inputs: &Inputs) -> notify_rust::error::Result<()> {
    let lines: Vec<_> = notice.lines.iter().chain(&notice.link).map(String::as_str).collect();
    let mut notification = Notification::new();
    notification.summary(&notice.title).body(&lines.join("\n"));
    notification.timeout(if notice.urgent { Timeout::Never } else { Timeout::Default });
    #[cfg(windows)]
    notification.app_id(IDENTIFIER);
    // macOS reports a button that it cannot name as the first one, which must therefore never be Allow.
    for (label, _) in notice.buttons.iter().rev() {
        notification.action(label, label);
    }
    let handle = notification.show()?;
    if notice.on_click.is_none() {
        return Ok(());
    }
    handle.wait_for_response(|response: &NotificationResponse| {
        let action = match response {
            NotificationResponse::Default => notice.on_click.as_ref(),
            NotificationResponse::Action(key) => {
                notice.buttons.iter().find(|(label, _)| label == key).map(|(_, action)| action)
            }
            NotificationResponse::Reply(_) | NotificationResponse::Closed(_) => None,
        };
        if let Some(action) = action {
            inputs.send(Input::Act(action.clone()));
        }
    })
}
