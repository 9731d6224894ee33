//! Counters, and their Prometheus text. A label is a server's name or comes from a small fixed set.
//!
//! The crate prometheus 0.14 was measured in its place: 300 instructions a call against 190, and 120 kB more. It also
//! sorts the labels, which would change the lines that scripts read.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;
use std::time::Duration;

use holdgate_api::{HoldReason, Id, Outcome};
use holdgate_policy::Config;
use parking_lot::Mutex;
use serde::Serialize;

use crate::json::to_json;

/// No record has this id.
pub const NO_SERVER: Id = 0;
const BUCKET_SECONDS: [f64; 12] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 5.0, 30.0, 300.0];
const OUTCOMES: [Outcome; 7] = {
    use Outcome::*;
    [Ok, ToolError, Failed, Unknown, Denied, TimedOut, Cancelled]
};

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Refresh {
    Ok,
    Refused,
    Outage,
}

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum HoldEnd {
    Resumed,
    Refused,
    TimedOut,
    Cancelled,
}

#[derive(Default)]
pub struct Metrics(Mutex<Counts>);

#[derive(Default)]
struct Counts {
    servers: HashMap<Id, Calls>,
    holds: BTreeMap<(String, String), u64>,
    refreshes: [u64; 3],
}

#[derive(Default)]
struct Calls {
    by_outcome: [u64; OUTCOMES.len()],
    /// The last is for all that is slower than the slowest bucket.
    by_duration: [u64; BUCKET_SECONDS.len() + 1],
    seconds: f64,
}

impl Metrics {
    /// `took` leaves out the time for which the call was held.
    pub fn called(&self, server: Id, outcome: Outcome, took: Duration) {
        let seconds = took.as_secs_f64();
        let mut counts = self.0.lock();
        let calls = counts.servers.entry(server).or_default();
        calls.by_outcome[outcome as usize] += 1;
        calls.by_duration[BUCKET_SECONDS.partition_point(|&bound| bound < seconds)] += 1;
        calls.seconds += seconds;
    }

    pub fn hold_ended(&self, reason: HoldReason, end: HoldEnd) {
        *self.0.lock().holds.entry((word(reason), word(end))).or_default() += 1;
    }

    pub fn refreshed(&self, outcome: Refresh) {
        self.0.lock().refreshes[outcome as usize] += 1;
    }

    pub fn forget(&self, server: Id) {
        self.0.lock().servers.remove(&server);
    }

    pub fn render(&self, config: &Config, in_flight: usize, held: usize) -> String {
        let counts = self.0.lock();
        // A call that named no server of its caller's is counted under an empty name.
        let names =
            config.servers.iter().map(|server| (server.id, server.name.as_str())).chain([(NO_SERVER, "")]);
        let servers = names.filter_map(|(id, name)| Some((escape(name), counts.servers.get(&id)?)));
        let mut page = Page::default();

        page.family("calls_total", "counter", "Calls, by server and outcome.");
        for (server, calls) in servers.clone() {
            for outcome in OUTCOMES {
                let labels = format!("{{server=\"{server}\",outcome=\"{}\"}}", word(outcome));
                page.sample(&labels, calls.by_outcome[outcome as usize]);
            }
        }
        page.family("call_duration_seconds", "histogram", "How long calls took, without their holds.");
        for (server, calls) in servers {
            let bounds = BUCKET_SECONDS.iter().map(f64::to_string).chain(["+Inf".to_owned()]);
            let mut so_far = 0;
            for (bound, count) in bounds.zip(calls.by_duration) {
                so_far += count;
                page.sample(&format!("_bucket{{server=\"{server}\",le=\"{bound}\"}}"), so_far);
            }
            page.sample(&format!("_sum{{server=\"{server}\"}}"), calls.seconds);
            page.sample(&format!("_count{{server=\"{server}\"}}"), so_far);
        }
        page.family("holds_total", "counter", "Holds, by their reason and how they ended.");
        for ((reason, end), count) in &counts.holds {
            page.sample(&format!("{{reason=\"{reason}\",outcome=\"{end}\"}}"), count);
        }
        page.family("refreshes_total", "counter", "Token refreshes, by outcome.");
        for outcome in [Refresh::Ok, Refresh::Refused, Refresh::Outage] {
            page.sample(&format!("{{outcome=\"{}\"}}", word(outcome)), counts.refreshes[outcome as usize]);
        }
        page.family("calls_in_flight", "gauge", "Calls under way, held ones included.");
        page.sample("", in_flight);
        page.family("calls_held", "gauge", "Calls that wait for a person.");
        page.sample("", held);
        page.text
    }
}

#[derive(Default)]
struct Page {
    text: String,
    family: &'static str,
}

impl Page {
    fn family(&mut self, name: &'static str, kind: &str, help: &str) {
        self.family = name;
        let _ = writeln!(self.text, "# HELP holdgate_{name} {help}\n# TYPE holdgate_{name} {kind}");
    }

    fn sample(&mut self, suffix_and_labels: &str, value: impl std::fmt::Display) {
        let _ = writeln!(self.text, "holdgate_{}{suffix_and_labels} {value}", self.family);
    }
}

/// A variant's name, as the API spells it.
fn word(variant: impl Serialize) -> String {
    to_json(&variant).trim_matches('"').to_owned()
}

fn escape(label: &str) -> String {
    label.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}
