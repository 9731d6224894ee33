//! The policy's refusals, in a person's words.

use holdgate_policy::{Access, Closure, NameKind, Refusal, closest};
use http::StatusCode;

use crate::error::{ApiError, shell_word};

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::UnknownCaller => Self::unauthorized(),
            Refusal::NotOwnUser => Self::forbidden(
                "A client key acts only as its own user.",
                "Leave out 'user' and 'workspace', or use the admin token.",
            ),
            Refusal::NoSuchServer { asked, names } => no_such_server(clipped(&asked), names),
            Refusal::SeveralServers { asked, ids } => Self::invalid(
                "server",
                format!("Several projects have a server named '{}'.", clipped(&asked)),
                format!("Give its id, one of {ids:?}. 'holdgate list' shows their projects."),
            ),
            Refusal::ServerGone => Self::not_found(
                "The server was removed, or is no longer offered to this client.",
                "List the tools again.",
            ),
            Refusal::Paused => {
                let suggestion = "Resume it from the tray, or run: holdgate settings set enabled true";
                Self::new(StatusCode::FORBIDDEN, "paused", "Holdgate is paused.", suggestion)
            }
            Refusal::Closed { server, why } => closed(&server, &why),
            Refusal::ServerMoved { server } => {
                let message = format!(
                    "Server '{server}' got another address while the call waited, so the call was not sent."
                );
                Self::new(StatusCode::CONFLICT, "server_changed", message, "Make the call again.")
            }
            Refusal::Denied { tool, server, access } => denied(clipped(&tool), &server, access),
            Refusal::UnknownName { kind, name, likely } => {
                let kind = if kind == NameKind::Tool { "tool" } else { "prompt" };
                let suggestion = match likely {
                    Some(likely) => format!("Did you mean {likely}?"),
                    None => format!("List the {kind}s to see their names."),
                };
                let message = format!("Unknown {kind}: {}.", clipped(&name));
                Self::new(StatusCode::NOT_FOUND, &format!("{kind}_not_found"), message, suggestion)
            }
            Refusal::AmbiguousName(name) => Self::invalid(
                "name",
                format!("{} fits more than one server.", clipped(&name)),
                "Use the name that is listed.",
            ),
        }
    }
}

pub fn closed(server: &str, why: &Closure) -> ApiError {
    let word = shell_word(server);
    let (error_type, state, suggestion) = match why {
        Closure::Disabled => {
            ("server_disabled", "disabled", format!("Enable it first: holdgate enable {word}"))
        }
        Closure::Quarantined => {
            ("server_quarantined", "quarantined", format!("Approve it first: holdgate approve {word}"))
        }
        Closure::OutsideAllowlist(host) => (
            "server_not_allowed",
            "not on the allowlist",
            format!("Add {host} to the setting allowlist, or remove the server."),
        ),
    };
    ApiError::new(StatusCode::FORBIDDEN, error_type, format!("Server '{server}' is {state}."), suggestion)
        .about_server(server)
}

fn no_such_server(asked: &str, names: Vec<String>) -> ApiError {
    let suggestion = match closest(asked, &names) {
        Some(name) => format!("Check server name spelling. Did you mean '{name}'?"),
        None if names.is_empty() => format!("Add it first: holdgate add {} URL", shell_word(asked)),
        None => "See the servers' names with: holdgate list".to_owned(),
    };
    let message = format!("Server '{asked}' not found in configuration");
    let mut error = ApiError::new(StatusCode::NOT_FOUND, "server_not_found", message, suggestion);
    error.body.available_servers = Some(names);
    error.about_server(asked)
}

fn denied(tool: &str, server: &str, access: Access) -> ApiError {
    let review = format!("Review it: holdgate approve {}", shell_word(server));
    let (why, suggestion) = match access {
        Access::Changed => ("has changed since it was approved", &*review),
        Access::PinUnreadable => {
            ("is blocked, since the record of what was approved cannot be read", &*review)
        }
        Access::TurnedOff => ("is turned off", "Holdgate's admin can turn it on in the server's settings."),
        _ => ("is denied to this client by a rule", "Holdgate's admin can change the client's rules."),
    };
    ApiError::new(StatusCode::FORBIDDEN, "tool_denied", format!("The tool {tool} {why}."), suggestion)
}

/// A name that a client chose may be huge.
pub fn clipped(name: &str) -> &str {
    &name[..name.floor_char_boundary(200)]
}
