use clap::Args;
use holdgate_api::client::Client;
use holdgate_api::{CallEvent, CallInput, HeldCallList, HoldReason, Time, ToolList, ToolQuery};
use serde_json::{Map, Value};

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::flags::WhoseFlags;
use crate::terminal::{Spinner, note, out, prompt, words};

/// Call a tool
#[derive(Args)]
#[command(
    after_help = "A call that needs a sign-in shows the link and waits. Ctrl-C cancels it, and it never runs.

Examples:
  holdgate call notes search query=milk limit=5
  holdgate call notes create '{\"title\": \"Milk\", \"tags\": [\"shop\"]}'
  holdgate call notes create --input note.json --user work"
)]
pub struct Call {
    /// The server's name or id; or the tool as clients see it, server__tool, in place of both
    server: String,
    /// The tool's name
    #[arg(default_value = "", hide_default_value = true)]
    tool: String,
    /// NAME=VALUE, typed by the tool's schema; NAME:=JSON; or one JSON object
    arguments: Vec<String>,
    /// Read the arguments from a JSON file, or from stdin with -
    #[arg(long, short, value_name = "FILE")]
    input: Option<String>,
    /// Fail at once if the call would be held
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    whose: WhoseFlags,
}

impl Call {
    pub async fn run(mut self, context: &Context) -> Result {
        let from_file = self.input.as_deref().map(prompt::text_of).transpose()?;
        let mut arguments = from_file.as_deref().map(json_object).transpose()?.unwrap_or_default();
        let client = context.client().await?;
        if self.tool.is_empty() || (self.tool.contains(['=', '{']) && self.server.contains("__")) {
            self.take_public_name(&client).await?;
        }
        arguments.extend(parse_arguments(&self.arguments, &self.schema(&client).await?)?);
        let WhoseFlags { user, workspace } = self.whose.clone();
        let input = CallInput { arguments: Some(arguments), stream: None, user, workspace };
        let result = self.follow(&client, input).await?;
        context.show(&result, print_result)?;
        if result["isError"] == true { Err(Failure::silent(Exit::Failed)) } else { Ok(()) }
    }

    async fn take_public_name(&mut self, client: &Client) -> Result {
        let list: ToolList = client.get_with(&["tools"], &self.whose.query()).await?;
        let tool = list.tools.into_iter().find(|tool| tool.public_name == self.server).ok_or_else(|| {
            let message = format!("No tool is offered as '{}'.", self.server);
            Failure::not_found(message, "Write 'holdgate call SERVER TOOL'. 'holdgate tools' lists them.")
        })?;
        let first_argument = std::mem::replace(&mut self.tool, tool.name);
        self.arguments.splice(..0, Some(first_argument).filter(|word| !word.is_empty()));
        self.server = tool.server_id.to_string();
        Ok(())
    }

    /// `null` for a tool that is not known yet, as before the first sign-in.
    async fn schema(&self, client: &Client) -> Result<Value> {
        if self.arguments.is_empty() {
            return Ok(Value::Null);
        }
        let WhoseFlags { user, workspace } = self.whose.clone();
        let query = ToolQuery { user, workspace, ..ToolQuery::default() };
        let list: ToolList = client.get_with(&["servers", &self.server, "tools"], &query).await?;
        let tool =
            list.tools.into_iter().find(|tool| tool.name == self.tool || tool.public_name == self.tool);
        Ok(tool.map(|tool| tool.input_schema).unwrap_or_default())
    }

    async fn follow(&self, client: &Client, input: CallInput) -> Result<Value> {
        let spinner = Spinner::start(&format!("Calling {}", self.tool));
        let mut events = client.call(&self.server, &self.tool, input).await?;
        let mut announced = None;
        loop {
            match events.next().await? {
                CallEvent::Start { .. } => {}
                CallEvent::Complete { result } => return Ok(result),
                CallEvent::Error { error } => return Err(Failure::refused(None, *error)),
                CallEvent::Progress { held: Some(reason), auth_url, .. } => {
                    let (need, remedy) = self.explain_hold(reason, auth_url.as_deref());
                    if self.no_wait {
                        let message = format!("The call did not run: it needs {need}.");
                        return Err(Failure::new(Exit::NeedsCredential, "call_held", message, remedy));
                    }
                    if announced.as_ref() != Some(&remedy) {
                        spinner.above(|| note::line(format!("The call needs {need}. {remedy}")));
                        spinner.update(&format!("Waiting for {need}"), self.end_of_hold(client).await);
                        announced = Some(remedy);
                    }
                }
                CallEvent::Progress { progress, total, message, .. } => {
                    let steps = total.map_or(format!("{progress}"), |total| format!("{progress} of {total}"));
                    spinner.update(&format!("{} ({steps})", message.as_ref().unwrap_or(&self.tool)), None);
                }
            }
        }
    }

    fn explain_hold(&self, reason: HoldReason, link: Option<&str>) -> (&'static str, String) {
        let server = words::quoted(&self.server) + &self.whose.as_typed();
        match (reason, link) {
            (HoldReason::SignIn, Some(link)) => ("a sign-in", format!("Open this link:\n\n  {link}\n")),
            (HoldReason::SignIn, None) => ("a sign-in", format!("Run 'holdgate login {server}'.")),
            (HoldReason::ApiKey, _) => ("an API key", format!("Run 'holdgate connections add {server}'.")),
            (HoldReason::Approval, _) => ("an approval", "'holdgate approvals' shows it.".to_owned()),
            (HoldReason::Unlock, _) => ("the keyring", "Unlock it.".to_owned()),
            (HoldReason::Storage, _) => {
                ("room on the disk", "'holdgate doctor' says what cannot be saved.".to_owned())
            }
        }
    }

    async fn end_of_hold(&self, client: &Client) -> Option<Time> {
        let list: HeldCallList = client.get(&["held-calls"]).await.ok()?;
        let newest =
            list.held_calls.into_iter().filter(|call| call.tool == self.tool).max_by_key(|call| call.held_at);
        newest.map(|call| call.ends_at)
    }
}

fn json_object(text: &str) -> Result<Map<String, Value>> {
    serde_json::from_str(text).map_err(|error| {
        Failure::usage(
            format!("The arguments are not a JSON object: {error}."),
            r#"Write {"name": "value"}."#,
        )
    })
}

fn parse_arguments(words: &[String], schema: &Value) -> Result<Map<String, Value>> {
    let mut arguments = Map::new();
    for word in words {
        if word.trim_start().starts_with('{') {
            arguments.extend(json_object(word)?);
            continue;
        }
        let (name, text) = word.split_once('=').ok_or_else(|| {
            Failure::usage(format!("'{word}' is not an argument."), "Write NAME=VALUE, or one JSON object.")
        })?;
        let (name, value) = match name.strip_suffix(':') {
            Some(name) => (name, serde_json::from_str(text).map_err(|_| wrong_type(name, "JSON", text))?),
            None => (name, typed(name, text, &schema["properties"][name])?),
        };
        arguments.insert(name.to_owned(), value);
    }
    Ok(arguments)
}

/// `007` stays text where the schema wants text. Where it says nothing, what reads as JSON is JSON.
fn typed(name: &str, text: &str, schema: &Value) -> Result<Value> {
    let alternatives = ["anyOf", "oneOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
    let types: Vec<&str> = std::iter::once(schema)
        .chain(alternatives)
        .flat_map(|schema| {
            schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice)
        })
        .filter_map(Value::as_str)
        .collect();
    match serde_json::from_str(text) {
        _ if types.contains(&"string") => Ok(text.into()),
        Ok(value) => Ok(value),
        Err(_) if types.is_empty() => Ok(text.into()),
        Err(_) => Err(wrong_type(name, &types.join(" or "), text)),
    }
}

fn wrong_type(name: &str, wanted: &str, text: &str) -> Failure {
    Failure::usage(
        format!("'{text}' is not a valid {wanted} value for {name}."),
        "'holdgate tools SERVER TOOL' shows what a tool takes.",
    )
}

fn print_result(result: &Value) -> Result {
    let Some(blocks) = result["content"].as_array().filter(|blocks| !blocks.is_empty()) else {
        return out::json(result.get("structuredContent").unwrap_or(result));
    };
    for block in blocks {
        let part = block.get("resource").unwrap_or(block);
        match (part["text"].as_str(), part["uri"].as_str()) {
            (Some(text), _) => out::content(text)?,
            (None, Some(uri)) => out::line(uri)?,
            (None, None) => {
                let kind = part["mimeType"].as_str().or(block["type"].as_str()).unwrap_or("data");
                out::line(format!("[{kind}: --json prints it]"))?;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn parsed(words: &[&str]) -> Option<Value> {
        let schema = json!({ "properties": {
            "zip": { "type": "string" },
            "note": { "anyOf": [{ "type": "string" }, { "type": "null" }] },
            "limit": { "type": ["integer", "null"] },
        }});
        let words: Vec<String> = words.iter().map(|&word| word.to_owned()).collect();
        parse_arguments(&words, &schema).ok().map(Value::Object)
    }

    #[test]
    fn the_schema_decides_what_stays_text() {
        assert_eq!(
            parsed(&["zip=10115", "note=true", "limit=5", "other=a=b", "flag=true"]),
            Some(json!({ "zip": "10115", "note": "true", "limit": 5, "other": "a=b", "flag": true }))
        );
    }

    #[test]
    fn json_overrules_the_schema() {
        assert_eq!(parsed(&[r#"{"a": [1]}"#, "zip:=5"]), Some(json!({ "a": [1], "zip": 5 })));
    }

    #[test]
    fn what_cannot_be_meant_is_refused() {
        for word in ["limit=many", "zip", "{oops", "zip:=oops"] {
            assert_eq!(parsed(&[word]), None, "{word}");
        }
    }
}
