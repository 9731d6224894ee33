//! Names the fields of an entry that no reader takes, so that nothing is dropped unseen.

use super::{limits, sign_in};
use crate::client::Row;
use crate::document::{Member, Node, Value};
use crate::lists::{COMMAND, URL, connection};

const READ: &str = "type transportType transport path args arguments env envs environment env_keys env_vars envFile cwd \
                    workingDirectory headers httpHeaders env_http_headers requestOptions bearer_token_env_var \
                    bearerTokenEnv bearerToken apiKey name description faviconUrl icon";
/// These say nothing of how a server runs.
const LABELS: &str = "display_name serverName title version gallery bundled source official credentialId";

pub(super) fn warning(entry: &Node, row: &Row) -> Option<String> {
    let words = READ.split_whitespace().chain(LABELS.split_whitespace());
    let known: Vec<_> =
        words.chain(COMMAND).chain(URL).chain(limits::keys()).chain(sign_in::keys()).collect();
    let holders = [Some(entry), Some(connection(entry)), entry.field("requestOptions")].into_iter().flatten();
    let mut names: Vec<_> = holders
        .chain(sign_in::blocks(entry))
        .flat_map(Node::members)
        .filter(|member| !known.iter().any(|name| member.is(name)) && says_something(member, row))
        .map(|member| format!("\"{}\"", member.key))
        .collect();
    names.sort();
    names.dedup();
    let verb = if names.len() == 1 { "was" } else { "were" };
    (!names.is_empty()).then(|| format!("Its {} {verb} not carried over.", names.join(", ")))
}

fn says_something(member: &Member, row: &Row) -> bool {
    let is_usual_timeout = |text: &str| {
        let usual = row.timeout.zip(row.waits_seconds).filter(|(timeout, _)| member.is(timeout.key));
        usual.is_some_and(|(timeout, seconds)| text.parse() == Ok(seconds * timeout.units_per_second))
    };
    !member.key.starts_with(['/', '_', '$', '#'])
        && match &member.node.value {
            Value::Null => false,
            Value::Scalar(text) => !text.is_empty() && !is_usual_timeout(text),
            Value::List(items) => !items.is_empty(),
            Value::Map(members, _) => !members.is_empty(),
        }
}
