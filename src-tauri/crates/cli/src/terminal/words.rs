//! Values as people read them.

use holdgate_api::Time;
use jiff::tz::TimeZone;
use serde::Serialize;

/// An enum's name in the API, with spaces: `needs sign in`.
pub fn name(value: &impl Serialize) -> String {
    let value = serde_json::to_value(value).unwrap_or_default();
    value.as_str().unwrap_or_default().replace("sign_in", "sign-in").replace('_', " ")
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn yes_or_no(value: bool) -> &'static str {
    if value { "yes" } else { "no" }
}

/// In the local time zone.
pub fn clock(time: Time) -> String {
    time.0.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

pub fn ago(time: Option<Time>) -> String {
    time.map_or("never".to_owned(), |time| format!("{} ago", span(Time::now().millis() - time.millis())))
}

pub fn time_left(end: Time) -> String {
    let seconds = (end.millis() - Time::now().millis()).max(0) / 1000;
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

pub fn span(millis: i64) -> String {
    match millis.max(0) / 1000 {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds @ ..172_800 => format!("{} h", seconds / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}

pub fn in_project(name: &str, project: Option<&str>) -> String {
    project.map_or_else(|| name.to_owned(), |folder| format!("{name} (in {folder})"))
}

/// A name as it must be typed in a shell.
pub fn quoted(word: &str) -> String {
    holdgate_system::words::quote(word)
}

pub fn sandbox(sandbox: &holdgate_api::SandboxSettings) -> String {
    let list = |verb: &str, entries: &[String]| {
        (!entries.is_empty()).then(|| format!("{verb} {}", entries.join(", ")))
    };
    let files = [list("reads", &sandbox.read), list("changes", &sandbox.write)].into_iter().flatten();
    let files = files
        .reduce(|read, write| format!("{read}; {write}"))
        .unwrap_or_else(|| "none of your files".to_owned());
    format!("{files}; {}", list("connects to", &sandbox.network).unwrap_or_else(|| "no network".to_owned()))
}
