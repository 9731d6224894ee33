//! Notifications, which the libraries for these systems can neither update nor withdraw. So a notice
//! is shown when it is new or offers something new, and the gateway refuses a click that comes too late.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::notification;
use crate::controller::{Change, Input};
use crate::inputs::Inputs;
use crate::view::notices::{Notice, Press, Topic};

pub struct Notifier {
    inputs: Inputs,
    shown: Arc<Mutex<BTreeMap<Topic, Notice>>>,
}

impl Notifier {
    pub fn start(inputs: Inputs) -> Self {
        if let Err(error) = notification::introduce() {
            tracing::warn!("Notifications may not be shown: {error}");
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
                let answered = notice.clone();
                let on_answer = move |press: Press| {
                    if let Some(action) = answered.action(press) {
                        inputs.send(Input::Act(action.clone()));
                    }
                    // Unless one with another link has taken its place.
                    if shown.lock().get(&answered.topic).is_none_or(|now| now.link == answered.link) {
                        shown.lock().remove(&answered.topic);
                        inputs.send(Input::NoticeClosed(answered.topic.clone()));
                    }
                };
                if let Err(error) = notification::show(&notice, on_answer) {
                    tracing::warn!("A notification was not shown: {error}");
                }
            });
        }
    }

    pub async fn finish(self) {}
}
