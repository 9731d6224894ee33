//! Reads what `holdgate export` wrote, and puts its secrets back.

use holdgate_api::{Export, ImportVariable, Secret, ServerInput};

use super::found::Found;
use super::variables::{Filled, Values};
use crate::error::{Error, Fault};
use crate::export::{EXPORT_VERSION, OPENING};
use crate::source::Source;

pub(crate) fn parse(source: &Source) -> Result<Export, Error> {
    let document = &source.document;
    let broken = |error: serde_json::Error| {
        let cause = error.to_string().split(" at line ").next().unwrap_or_default().to_owned();
        Fault { line: error.line(), column: error.column(), cause }.in_file(&source.name)
    };
    match serde_json::from_str::<Export>(&document.as_strict_json()).map_err(broken)? {
        export if export.holdgate_export == EXPORT_VERSION => Ok(export),
        _ => Err(document.fault(&document.root, "a newer Holdgate wrote this export").in_file(&source.name)),
    }
}

pub(crate) fn servers(export: &Export, values: Values) -> Vec<Found> {
    export.servers.iter().cloned().map(|server| with_secrets(server, values)).collect()
}

/// A server that lacks only variables or headers is added without them. Its URL and arguments must be whole.
fn with_secrets(mut server: ServerInput, values: Values) -> Found {
    let mut filled = Filled::default();
    let owner = server.name.clone().unwrap_or_default();
    for text in server.url.iter_mut().chain(server.args.iter_mut().flatten()) {
        *text = fill(text, &owner, values, &mut filled);
    }
    filled.can_wait = filled.missing.is_empty();

    let mut lacking = Vec::new();
    let mut whole = |name: &str, text: &str| {
        let before = filled.missing.len();
        let text = fill(text, &owner, values, &mut filled);
        lacking.extend((filled.missing.len() > before).then(|| name.to_owned()));
        (filled.missing.len() == before).then_some(text)
    };
    for secrets in server.env.iter_mut().chain(&mut server.headers) {
        secrets.retain(|name, value| whole(name, value.expose()).map(|text| *value = text.into()).is_some());
    }
    if let Some(oauth) = &mut server.oauth {
        for (name, secret) in oauth.secrets_mut() {
            let name = &name.trim_end_matches("_pem").replace('_', " ");
            *secret = secret.take().and_then(|it| whole(name, it.expose())).map(Secret::from);
        }
        for params in oauth.extra_params.iter_mut().chain(&mut oauth.extra_token_params) {
            params.retain(|name, value| whole(name, value).map(|text| *value = text).is_some());
        }
    }
    let warning =
        format!("It lacks its {}. Set that with 'holdgate edit', or in the window.", lacking.join(", "));
    let warnings = if lacking.is_empty() { Vec::new() } else { vec![warning] };
    Found { server, path: Vec::new(), filled, warnings }
}

fn fill(text: &str, owner: &str, values: Values, filled: &mut Filled) -> String {
    let mut parts = text.split(OPENING);
    let mut result = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) = part.split_once('}').unwrap_or((part, ""));
        let answer = values.answers.get(name).map(Secret::expose);
        let inherited =
            values.machine.and_then(|machine| machine.variable(name)).filter(|_| answer.is_none());
        filled.from.extend(inherited.map(|_| format!("${name}")));
        if let Some(value) = answer.or(inherited) {
            filled.secrets.push(value.into());
            result.push_str(value);
        } else {
            let description = format!("A secret of {owner}, which the export left out");
            filled.missing.push(ImportVariable { name: name.to_owned(), description, secret: true });
            result.push_str(&format!("${{{name}}}"));
        }
        result.push_str(rest);
    }
    result
}
