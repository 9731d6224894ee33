//! The menu's list of servers.

use holdgate_api::{AuthType, Overview, Redirect, Server, ServerStatus};

use super::{Item, button};
use crate::action::{Page, Request};
use crate::view::needs::own_sign_in;
use crate::view::words::{count, name};

const MOST_AT_THE_TOP: usize = 8;
const MOST_IN_A_SUBMENU: usize = 20;

pub fn items(overview: &Overview) -> Vec<Item> {
    let mut servers: Vec<_> = overview.servers.iter().collect();
    servers.sort_by_cached_key(|server| server.name.to_lowercase());
    let list = |servers: &[&Server]| servers.iter().map(|server| submenu(overview, server)).collect();
    let range = |servers: &[&Server]| match servers {
        [first, .., last] => {
            Item::Submenu(format!("{} to {}", name(&first.name), name(&last.name)), list(servers))
        }
        _ => submenu(overview, servers[0]),
    };

    let items = match servers.len() {
        0 => return vec![button("Add a server…", Page::NewServer)],
        few if few <= MOST_AT_THE_TOP => return list(&servers),
        some if some <= MOST_IN_A_SUBMENU => list(&servers),
        _ => servers.chunks(MOST_IN_A_SUBMENU).map(range).collect(),
    };
    vec![Item::Submenu(format!("Servers ({})", servers.len()), items)]
}

fn submenu(overview: &Overview, server: &Server) -> Item {
    let mut items = Vec::new();
    if let Some(sign_in) = own_sign_in(overview, server) {
        let id = || sign_in.correlation_id.clone();
        items.push(button("Sign in", Request::OpenSignIn(id())));
        if sign_in.redirect == Redirect::DeepLink {
            items.push(button("Try through localhost", Request::RetryThroughLocalhost(id())));
        }
        items.push(button("Cancel the sign-in", Request::CancelSignIn(id())));
    } else if server.oauth_authenticated {
        items.push(button("Sign out", Request::SignOut(server.id)));
    } else if can_sign_in(server) {
        items.push(button("Sign in", Request::StartSignIn(server.id)));
    }
    let switch = if server.is_enabled { "Turn off" } else { "Turn on" };
    items.push(button(switch, Request::EnableServer(server.id, !server.is_enabled)));
    items.push(button("Details…", Page::Server(server.id)));
    Item::Submenu(format!("{} ({})", name(&server.name), state(server)), items)
}

fn can_sign_in(server: &Server) -> bool {
    match server.status {
        ServerStatus::NeedsSignIn => true,
        ServerStatus::Disabled | ServerStatus::Quarantined | ServerStatus::Locked => false,
        _ => server.auth_type == AuthType::Oauth2,
    }
}

fn state(server: &Server) -> String {
    let state = match server.status {
        ServerStatus::Ready => return count(server.tool_count, "tool"),
        ServerStatus::Connecting => "connecting",
        ServerStatus::NeedsSignIn => "signed out",
        ServerStatus::NeedsKey => "needs a key",
        ServerStatus::Locked => "keyring locked",
        ServerStatus::Unreachable => "unreachable",
        ServerStatus::Error => "not working",
        ServerStatus::Disabled => "off",
        ServerStatus::Quarantined => "not approved",
    };
    state.to_owned()
}
