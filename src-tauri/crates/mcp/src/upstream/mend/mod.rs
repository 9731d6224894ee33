//! Mends an entry of a list that the official SDK would reject, and with it every other server's entries.
//!
//! What cannot be right is taken out rather than guessed at, and a member that is sound keeps its bytes.

mod schema;
#[cfg(test)]
mod tests;

use serde_json::{Value, json};

use crate::{Json, ListKind, Object};

/// What an optional member must be.
enum Form {
    Text,
    Flag,
    Number,
    Fraction,
    Time,
    OneOf(&'static [&'static str]),
    Each(&'static Form),
    /// With the member that it must have, as text, if any.
    Fields(Option<&'static str>, &'static [(&'static str, Form)]),
}
use Form::*;

const ICON: Form =
    Fields(Some("src"), &[("mimeType", Text), ("sizes", Each(&Text)), ("theme", OneOf(&["light", "dark"]))]);
const ANY_ENTRY: &[(&str, Form)] =
    &[("title", Text), ("description", Text), ("icons", Each(&ICON)), ("_meta", Fields(None, &[]))];
const HINTS: &[(&str, Form)] = &[
    ("title", Text),
    ("readOnlyHint", Flag),
    ("destructiveHint", Flag),
    ("idempotentHint", Flag),
    ("openWorldHint", Flag),
];
const TOOL: &[(&str, Form)] = &[
    ("annotations", Fields(None, HINTS)),
    ("execution", Fields(None, &[("taskSupport", OneOf(&["required", "optional", "forbidden"]))])),
];
const ARGUMENT: Form = Fields(Some("name"), &[("title", Text), ("description", Text), ("required", Flag)]);
const PROMPT: &[(&str, Form)] = &[("arguments", Each(&ARGUMENT))];
const AUDIENCE: Form = Each(&OneOf(&["user", "assistant"]));
const RESOURCE: &[(&str, Form)] = &[
    ("mimeType", Text),
    ("size", Number),
    ("annotations", Fields(None, &[("audience", AUDIENCE), ("priority", Fraction), ("lastModified", Time)])),
];

enum Verdict {
    Sound,
    Mended(Json),
    Unsound,
}

/// Returns the members that it changed, or why the entry cannot be used.
pub(super) fn mend(kind: ListKind, entry: &mut Object) -> Result<Vec<&'static str>, &'static str> {
    let own = match kind {
        ListKind::Tools => TOOL,
        ListKind::Prompts => PROMPT,
        ListKind::Resources | ListKind::ResourceTemplates => RESOURCE,
    };
    let mut mended = mend_members(entry, ANY_ENTRY);
    mended.extend(mend_members(entry, own));
    if let Some(key) = entry.get(kind.key()).filter(|_| entry.text("name").is_none()).cloned() {
        entry.set("name", key);
        mended.push("name");
    }
    if kind == ListKind::Tools {
        let input = schema::input(entry.get("inputSchema"))?;
        let output = entry.get("outputSchema").map_or(Verdict::Sound, schema::output);
        for (name, verdict) in [("inputSchema", input), ("outputSchema", output)] {
            mended.extend(apply(entry, name, verdict));
        }
    }
    Ok(mended)
}

fn apply(fields: &mut Object, name: &'static str, verdict: Verdict) -> Option<&'static str> {
    match verdict {
        Verdict::Sound => return None,
        Verdict::Mended(value) => fields.set(name, value),
        Verdict::Unsound => drop(fields.remove(name)),
    }
    Some(name)
}

fn mend_members(fields: &mut Object, forms: &[(&'static str, Form)]) -> Vec<&'static str> {
    let mend = |(name, form): &(&'static str, Form)| {
        let verdict = judge(fields.get(name)?, form);
        apply(fields, name, verdict)
    };
    forms.iter().filter_map(mend).collect()
}

fn judge(value: &Json, form: &Form) -> Verdict {
    let is_sound = match form {
        Text => value.as_bytes().starts_with(b"\""),
        Flag => value.decode::<bool>().is_ok(),
        Number => value.decode::<f64>().is_ok(),
        Fraction => value.decode().is_ok_and(|number: f64| (0.0..=1.0).contains(&number)),
        Time => value.as_str().is_some_and(|text| is_time(&text)),
        OneOf(choices) => value.as_str().is_some_and(|text| choices.contains(&&*text)),
        Each(form) => return value.items().map_or(Verdict::Unsound, |items| judge_each(&items, form)),
        Fields(needed, forms) => {
            let fields =
                value.object().filter(|fields| needed.is_none_or(|name| fields.text(name).is_some()));
            let Some(mut fields) = fields else { return Verdict::Unsound };
            let is_sound = mend_members(&mut fields, forms).is_empty();
            return if is_sound { Verdict::Sound } else { Verdict::Mended(fields.into()) };
        }
    };
    if is_sound { Verdict::Sound } else { Verdict::Unsound }
}

fn judge_each(items: &[Json], form: &Form) -> Verdict {
    let mended = |item: &Json| match judge(item, form) {
        Verdict::Sound => Some(item.clone()),
        Verdict::Mended(item) => Some(item),
        Verdict::Unsound => None,
    };
    let kept: Vec<Json> = items.iter().filter_map(mended).collect();
    if kept == items { Verdict::Sound } else { Verdict::Mended(Json::array(&kept)) }
}

/// `2025-01-12T15:00:58Z`, with any fraction and offset.
fn is_time(text: &str) -> bool {
    let shape = text.replace(|c: char| c.is_ascii_digit(), "0");
    let zone = shape
        .strip_prefix("0000-00-00T00:00:00")
        .map(|rest| rest.strip_prefix(".0").map_or(rest, |rest| rest.trim_start_matches('0')));
    matches!(zone, Some("Z" | "+00:00" | "-00:00")) && text.parse::<jiff::Timestamp>().is_ok()
}

/// What a schema that is no object allows, as an object.
fn as_object(schema: &Value) -> Value {
    if *schema == false { json!({ "not": {} }) } else { json!({}) }
}
