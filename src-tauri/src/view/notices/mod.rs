//! The notifications that should be on the screen.

#[cfg(any(not(target_os = "linux"), test))]
mod answers;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use holdgate_api::{Approval, Decision, HeldCall, Id, Overview, Redirect, SignIn, SignInReason};

#[cfg(any(not(target_os = "linux"), test))]
pub use self::answers::Press;
use super::needs::{Need, key_page, needs};
use super::words::{account, count, host, name, sentence};
use crate::action::{Action, Page, Request};

/// Beyond these, one notification counts the rest.
const MOST_SHOWN: usize = 3;

/// What a notification is about. One with the same topic replaces it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    SignIn(String),
    Approval(String),
    ApiKey(Id),
    Unlock,
    Storage,
    ChangedTools(Id),
    More,
    Welcome,
    /// The outcome of the person's last click.
    Message,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Notice {
    pub topic: Topic,
    pub title: String,
    /// Plain text.
    pub lines: Vec<String>,
    /// A sign-in's link, for the person to follow by hand.
    pub link: Option<String>,
    pub on_click: Option<Action>,
    pub buttons: Vec<(&'static str, Action)>,
    /// Stays on the screen until it is answered or withdrawn.
    pub urgent: bool,
    /// Is still needed after a click, as when it shows a code to type.
    pub resident: bool,
}

impl Notice {
    fn new(topic: Topic, title: String, lines: Vec<String>, on_click: impl Into<Action>) -> Self {
        Self { topic, lines, on_click: Some(on_click.into()), ..Self::message(&title, &[]) }
    }

    /// What the button with this label does, if there is one.
    pub fn button(&self, pressed: &str) -> Option<&Action> {
        self.buttons.iter().find(|(label, _)| *label == pressed).map(|(_, action)| action)
    }

    pub fn message(title: &str, lines: &[&str]) -> Self {
        Self {
            topic: Topic::Message,
            title: title.to_owned(),
            lines: lines.iter().filter(|line| !line.is_empty()).map(|line| sentence(line)).collect(),
            link: None,
            on_click: None,
            buttons: Vec::new(),
            urgent: false,
            resident: false,
        }
    }

    pub fn welcome() -> Self {
        let lines = vec!["Open it to add your first server.".to_owned()];
        Self::new(Topic::Welcome, "Holdgate is running".to_owned(), lines, Request::OpenWindow(None))
    }
}

pub fn notices(overview: &Overview) -> Vec<Notice> {
    // The link of a browser that did not open answers a click, so the setting does not silence it.
    let answers_a_click =
        |need: &Need| matches!(need, Need::SignIn(sign_in, _) if sign_in.browser_error.is_some());
    let mut needs = needs(overview);
    needs.retain(|need| overview.status.notifications || answers_a_click(need));
    needs.sort_by_key(|need| !answers_a_click(need));
    // Approvals that would look the same are asked one after another.
    let mut asked = HashSet::new();
    needs.retain(|need| match *need {
        Need::Approval(call) => asked.insert((&call.agent, &call.tool, &call.user, &call.workspace)),
        _ => true,
    });

    let mut notices: Vec<_> = needs.iter().filter_map(notice).collect();
    if notices.len() > MOST_SHOWN + 1 {
        let rest = notices.split_off(MOST_SHOWN);
        let title = format!("{} more things need you", rest.len());
        let lines = vec!["Open Holdgate to see them all.".to_owned()];
        let urgent = rest.iter().any(|notice| notice.urgent);
        notices.push(Notice { urgent, ..Notice::new(Topic::More, title, lines, Page::Waiting) });
    }
    notices
}

fn notice(need: &Need) -> Option<Notice> {
    let mut notice = match need {
        Need::SignIn(sign_in, calls) => sign_in_notice(sign_in, calls),
        Need::Approval(approval) => approval_notice(approval),
        Need::ApiKey(server, calls) => Notice::new(
            Topic::ApiKey(server.id),
            format!("{} needs an API key", name(&server.name)),
            who_waits(calls).into_iter().chain(["Enter the key in Holdgate.".to_owned()]).collect(),
            key_page(server, calls),
        ),
        Need::Unlock(calls) => Notice::new(
            Topic::Unlock,
            "Unlock your keyring".to_owned(),
            vec![who_waits(calls)?, "Your sign-ins are safe in it, but cannot be read.".to_owned()],
            Page::Waiting,
        ),
        Need::Storage(problem, calls) => Notice::new(
            Topic::Storage,
            "Holdgate cannot save changes".to_owned(),
            who_waits(calls)
                .into_iter()
                .chain([sentence(&problem.message), sentence(&problem.suggestion)])
                .collect(),
            Page::Settings,
        ),
        Need::ChangedTools(server) => Notice::new(
            Topic::ChangedTools(server.id),
            format!("{} changed {}", name(&server.name), count(server.changed_tools.len(), "tool")),
            vec!["Review what is different in Holdgate.".to_owned()],
            Page::Server(server.id),
        ),
        Need::SignedOut(_) => return None,
    };
    notice.urgent |= need.holds_calls();
    Some(notice)
}

fn sign_in_notice(sign_in: &SignIn, calls: &[&HeldCall]) -> Notice {
    let id = || sign_in.correlation_id.clone();
    let why = who_waits(calls).unwrap_or_else(|| match sign_in.reason {
        SignInReason::Requested => "Finish in your browser.".to_owned(),
        SignInReason::Call | SignInReason::Lapsed => "Its tools will not work until you do.".to_owned(),
    });
    let whose =
        format!("Account: {}, at {}", account(&sign_in.user, &sign_in.workspace), host(&sign_in.host));
    let title = format!("Sign in to {}", name(&sign_in.server_name));
    let mut notice = Notice::new(Topic::SignIn(id()), title, vec![why, whose], Request::OpenSignIn(id()));

    if let Some(code) = &sign_in.user_code {
        notice.lines.push(format!("Enter the code {}", name(code)));
        notice.buttons.push(("Copy code", Action::Copy(code.clone())));
    } else if sign_in.redirect == Redirect::Paste {
        notice.buttons.push(("Paste the code", Page::Waiting.into()));
    }
    notice.resident = !notice.buttons.is_empty();

    if sign_in.browser_error.is_some() {
        notice.lines.push("The browser did not open. Use this link:".to_owned());
        notice.link = Some(sign_in.auth_url.clone());
        notice.buttons.push(("Copy link", Action::Copy(sign_in.auth_url.clone())));
    } else if sign_in.reason != SignInReason::Requested || !calls.is_empty() {
        notice.buttons.insert(0, ("Sign in", Request::OpenSignIn(id()).into()));
    } else if sign_in.redirect == Redirect::DeepLink {
        notice.buttons.push(("Try through localhost", Request::RetryThroughLocalhost(id()).into()));
    }
    notice.urgent = notice.link.is_some() || (notice.resident && sign_in.reason == SignInReason::Requested);
    notice
}

/// The arguments stay in the window: desktops keep notifications, and show them on the lock screen.
fn approval_notice(approval: &Approval) -> Notice {
    let decide = |decision| Request::Decide(approval.id.clone(), decision).into();
    let title = format!("Allow {} to run {}?", name(&approval.agent), name(&approval.tool));
    let lines = vec![
        format!(
            "Account: {}, on {}",
            account(&approval.user, &approval.workspace),
            name(&approval.server_name)
        ),
        "Open Holdgate to see the arguments. No answer means no.".to_owned(),
    ];
    Notice {
        buttons: vec![("Allow", decide(Decision::Allow)), ("Deny", decide(Decision::Deny))],
        ..Notice::new(Topic::Approval(approval.id.clone()), title, lines, Page::Waiting)
    }
}

fn who_waits(calls: &[&HeldCall]) -> Option<String> {
    let first = calls.iter().min_by_key(|call| (call.held_at, &call.id))?;
    let client = name(first.client.as_deref().unwrap_or(&first.agent));
    let others = match calls.len() - 1 {
        0 => String::new(),
        more => format!(", with {}", count(more, "more call")),
    };
    Some(format!("{client} is waiting to run {}{others}.", name(&first.tool)))
}
