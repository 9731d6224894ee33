//! Turns the notifications that should be shown into changes to those that are.

use std::collections::BTreeMap;

use crate::view::notices::{Notice, Topic};

#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    /// Shows a notification, in the place of one with the same topic.
    Show(Notice),
    Withdraw(Topic),
}

#[derive(Default)]
pub struct Board {
    posted: BTreeMap<Topic, Posted>,
}

struct Posted {
    notice: Notice,
    closed: bool,
}

impl Board {
    /// A notice that the person closed stays closed, unless it has since become urgent.
    pub fn update(&mut self, wanted: Vec<Notice>) -> Vec<Change> {
        let mut before = std::mem::take(&mut self.posted);
        let mut shown = Vec::new();
        for notice in wanted {
            let earlier = before.remove(&notice.topic);
            let closed =
                earlier.as_ref().is_some_and(|was| was.closed && (was.notice.urgent || !notice.urgent));
            if !closed && earlier.is_none_or(|was| was.notice != notice) {
                shown.push(Change::Show(notice.clone()));
            }
            self.posted.insert(notice.topic.clone(), Posted { notice, closed });
        }
        let gone = before.into_iter().filter(|(_, was)| !was.closed);
        gone.map(|(topic, _)| Change::Withdraw(topic)).chain(shown).collect()
    }

    pub fn closed(&mut self, topic: &Topic) {
        if let Some(posted) = self.posted.get_mut(topic) {
            posted.closed = true;
        }
    }

    /// Lets the next update show a closed notice again.
    pub fn reopen(&mut self, topic: &Topic) {
        if self.posted.get(topic).is_some_and(|posted| posted.closed) {
            self.posted.remove(topic);
        }
    }
}
