//! The tray's icon and menu.

mod servers;
#[cfg(test)]
mod tests;

use holdgate_api::{Decision, HeldCall, Overview, ServerStatus};

use super::needs::{Need, key_page, needs};
use super::words::{as_account, count, name};
use crate::action::{Action, Page, Request};

const MOST_NEEDS: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub struct Tray {
    pub icon: Icon,
    /// The menu's first line, and the tooltip.
    pub summary: String,
    pub items: Vec<Item>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Icon {
    Well,
    NeedsYou,
    Offline,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    Text(String),
    Button(String, Action),
    Check(String, bool, Action),
    Submenu(String, Vec<Item>),
    Separator,
}

/// What the menu needs to know of the app itself.
#[derive(Debug, Clone, Copy, Default)]
pub struct AppState {
    pub starts_at_login: bool,
    /// The gateway is another process, and outlives the app.
    pub attached: bool,
}

pub fn tray(overview: &Overview, app: AppState) -> Tray {
    let needs = needs(overview);
    let enabled = overview.status.enabled;
    let (icon, summary) = summary(overview, &needs);

    let mut urgent: Vec<_> = needs.iter().take(MOST_NEEDS).flat_map(need_items).collect();
    if needs.len() > MOST_NEEDS {
        urgent.push(button(format!("{} more…", needs.len() - MOST_NEEDS), Page::Waiting));
    }
    let controls = vec![
        button("Open Holdgate", Request::OpenWindow(None)),
        button(if enabled { "Pause all" } else { "Resume all" }, Request::EnableAll(!enabled)),
    ];
    assemble(icon, summary, vec![urgent, servers::items(overview), controls], app)
}

/// The tray while there is no gateway to ask.
pub fn offline(failed: bool, app: AppState) -> Tray {
    let (summary, items) = if failed {
        ("Holdgate could not start", vec![button("Try again", Action::StartGateway)])
    } else {
        ("Starting…", Vec::new())
    };
    assemble(Icon::Offline, summary.to_owned(), vec![items], app)
}

fn assemble(icon: Icon, summary: String, groups: Vec<Vec<Item>>, app: AppState) -> Tray {
    let AppState { starts_at_login, attached } = app;
    let mut items = vec![Item::Text(summary.clone())];
    for group in groups.into_iter().filter(|group| !group.is_empty()) {
        items.push(Item::Separator);
        items.extend(group);
    }
    items.extend([
        Item::Check("Start at login".to_owned(), starts_at_login, Action::StartAtLogin(!starts_at_login)),
        Item::Separator,
        button(if attached { "Quit (the gateway keeps running)" } else { "Quit Holdgate" }, Action::Quit),
    ]);
    Tray { icon, summary, items }
}

fn summary(overview: &Overview, needs: &[Need]) -> (Icon, String) {
    let having = |wanted: &[ServerStatus]| {
        overview.servers.iter().filter(|server| wanted.contains(&server.status)).count()
    };
    let ready = having(&[ServerStatus::Ready]);
    let failing = having(&[ServerStatus::Unreachable, ServerStatus::Error]);

    if !overview.status.enabled {
        (Icon::Offline, "Paused: clients get no tools".to_owned())
    } else if !overview.held_calls.is_empty() {
        (Icon::NeedsYou, format!("{} waiting for you", count(overview.held_calls.len(), "call")))
    } else if !needs.is_empty() {
        (Icon::NeedsYou, "Holdgate needs you".to_owned())
    } else if overview.servers.is_empty() {
        (Icon::Well, "No servers yet".to_owned())
    } else if failing == 0 {
        (Icon::Well, format!("{} ready", count(ready, "server")))
    } else if ready == 0 {
        (Icon::Offline, "No server is working".to_owned())
    } else {
        (Icon::Well, format!("{} ready, {failing} not working", count(ready, "server")))
    }
}

fn need_items(need: &Need) -> Vec<Item> {
    let item = match need {
        Need::SignIn(sign_in, calls) => {
            let server = name(&sign_in.server_name);
            let account = as_account(&sign_in.user, &sign_in.workspace);
            let open = Request::OpenSignIn(sign_in.correlation_id.clone());
            let mut items = vec![button(format!("Sign in to {server}{account}{}", waiting(calls)), open)];
            if let Some(code) = &sign_in.user_code {
                items.push(button(format!("Copy the code {}", name(code)), Action::Copy(code.clone())));
            }
            if sign_in.browser_error.is_some() {
                let copy = Action::Copy(sign_in.auth_url.clone());
                items.push(button(format!("Copy the link for {server}"), copy));
            }
            return items;
        }
        Need::Approval(approval) => {
            let decide = |decision| Request::Decide(approval.id.clone(), decision);
            Item::Submenu(
                format!("Allow {} to run {}?", name(&approval.agent), name(&approval.tool)),
                vec![
                    button("See the arguments…", Page::Waiting),
                    button("Allow", decide(Decision::Allow)),
                    button("Deny", decide(Decision::Deny)),
                ],
            )
        }
        Need::ApiKey(server, calls) => button(
            format!("Enter an API key for {}{}", name(&server.name), waiting(calls)),
            key_page(server, calls),
        ),
        Need::Unlock(calls) => button(format!("Unlock your keyring{}", waiting(calls)), Page::Waiting),
        Need::Storage(_, calls) => {
            button(format!("Holdgate cannot save changes{}", waiting(calls)), Page::Settings)
        }
        Need::SignedOut(server) => {
            button(format!("Sign in to {}", name(&server.name)), Request::StartSignIn(server.id))
        }
        Need::ChangedTools(server) => button(
            format!("Review {} of {}", count(server.changed_tools.len(), "changed tool"), name(&server.name)),
            Page::Server(server.id),
        ),
    };
    vec![item]
}

fn waiting(calls: &[&HeldCall]) -> String {
    if calls.is_empty() { String::new() } else { format!(": {} waiting", count(calls.len(), "call")) }
}

fn button(label: impl Into<String>, action: impl Into<Action>) -> Item {
    Item::Button(label.into(), action.into())
}
