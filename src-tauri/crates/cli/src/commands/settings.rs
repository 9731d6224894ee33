use clap::{Args, Subcommand};
use serde_json::{Map, Value, json};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::terminal::{Cell, Table, Tone, out, prompt};

/// Show or change the gateway's settings
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate settings
  holdgate settings set enabled false                       Pause: no tool is offered or called
  holdgate settings set allowlist example.com example.org
  holdgate settings set proxy -                             Asks for a URL that holds a password
  holdgate settings reset allowlist")]
pub struct Settings {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// Show all of them
    List,
    /// Print one
    Get {
        /// The setting
        key: String,
    },
    /// Change one
    Set {
        /// The setting
        key: String,
        /// Its value, or several for a list; - asks for it or reads stdin
        #[arg(required = true)]
        value: Vec<String>,
    },
    /// Give one its default again
    Reset {
        /// The setting
        key: String,
    },
}

impl Settings {
    pub async fn run(self, context: &Context) -> Result {
        let (key, value) = match self.action.unwrap_or(Action::List) {
            Action::List => {
                return context.show(&context.client().await?.get(&["settings"]).await?, print_all);
            }
            Action::Get { key } => {
                let (key, _) = known(&key)?;
                let settings: Value = context.client().await?.get(&["settings"]).await?;
                return context.show(&settings[&key], |value| out::line(plain(value)));
            }
            Action::Reset { key } => known(&key)?,
            Action::Set { key, value } => {
                let (key, default) = known(&key)?;
                let text =
                    if value == ["-"] { prompt::secret(&key)?.expose().to_owned() } else { value.join(" ") };
                let value = parse(&key, &text, &default)?;
                (key, value)
            }
        };
        let settings: Value = context.client().await?.patch(&["settings"], &json!({ &key: value })).await?;
        let now = Some(plain(&settings[&key])).filter(|now| !now.is_empty());
        context.say(&settings, format!("{key} is now {}.", now.as_deref().unwrap_or("empty")))
    }
}

fn defaults() -> Value {
    json!(holdgate_api::Settings::default())
}

/// The setting's own spelling, and its default.
fn known(key: &str) -> Result<(String, Value)> {
    let key = key.replace('-', "_");
    let default = defaults().get(&key).cloned().ok_or_else(|| {
        Failure::usage(format!("There is no setting '{key}'."), "'holdgate settings' lists them.")
    })?;
    Ok((key, default))
}

fn parse(key: &str, text: &str, default: &Value) -> Result<Value> {
    let wrong = |wanted| Failure::usage(format!("{key} cannot be '{text}'."), format!("Give {wanted}."));
    match default {
        Value::Bool(_) => match text.to_lowercase().as_str() {
            "true" | "on" | "yes" | "1" => Ok(true.into()),
            "false" | "off" | "no" | "0" => Ok(false.into()),
            _ => Err(wrong("true or false")),
        },
        Value::Number(_) => text.parse::<u32>().map(Value::from).map_err(|_| wrong("a whole number")),
        Value::Array(_) => Ok(text.split([',', ' ']).filter(|item| !item.is_empty()).collect()),
        _ if key == "ca_file" && !text.is_empty() => Ok(std::path::absolute(text)?.to_string_lossy().into()),
        _ => Ok(text.into()),
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}

fn print_all(settings: &Map<String, Value>) -> Result {
    let defaults = defaults();
    let mut table = Table::new(&["setting", "value"]);
    for (key, value) in settings {
        let tone = if defaults[key] == *value { Tone::Plain } else { Tone::Strong };
        table.row([key.into(), Cell::new(tone, plain(value))]);
    }
    table.print()
}
