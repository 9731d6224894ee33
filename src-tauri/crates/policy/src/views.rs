//! MCP Apps: which server a view means when it calls a tool by the name that is written in its page.

use holdgate_api::Id;

use crate::caller::Caller;
use crate::config::Config;
use crate::credential::{Credential, Knowledge};
use crate::listed::Name;
use crate::refusal::Refusal;

/// The call does not say which view made it. So it goes only to a server whose view the window has shown, and to
/// none if two of those fit. A window that has shown none, as after our restart, may mean any server with views.
///
/// `None` if no view can have made the call.
pub fn route_from_view(
    config: &Config,
    known: &impl Knowledge,
    caller: &Caller,
    name: &str,
    has_shown: impl Fn(Id) -> bool,
) -> Option<Result<(Id, Name), Refusal>> {
    caller.window.as_ref().filter(|window| window.shows_views)?;
    let (own, has_shown_any) =
        (Name::Own(name.to_owned()), config.servers.iter().any(|server| has_shown(server.id)));
    let mut fitting = config.servers.iter().filter(|server| {
        let holder = || Credential::resolve(config, known, server, caller).holder();
        let fits = |names: std::sync::Arc<crate::listed::ListedNames>| {
            names.tools.find(&own).is_some_and(|tool| tool.is_for_views)
                && names.tools.all().iter().any(|tool| tool.has_view)
        };
        caller.can_use(config, server)
            && (has_shown(server.id) || !has_shown_any)
            && known.names(server.id, holder(), caller.copy_of(server)).is_some_and(fits)
    });
    let server = fitting.next()?.id;
    Some(if fitting.next().is_none() {
        Ok((server, own))
    } else {
        Err(Refusal::AmbiguousName(name.to_owned()))
    })
}
