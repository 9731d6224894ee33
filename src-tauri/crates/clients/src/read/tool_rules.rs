//! A client's rules on tools, which name them by their server, as limits on one server's own names.

use std::path::Path;

use super::draft::Draft;
use crate::client::{ENTRY_NAME, Switch};
use crate::document::Node;
use crate::tool_limits::{ToolLimits, after_prefix};

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Allow,
    Ask,
    Deny,
}

pub(super) struct ToolRules<'a> {
    server: &'a str,
    client: &'a str,
    /// From rules of which a later one overrides an earlier one.
    ordered: ToolLimits,
    /// From lists that nothing overrides.
    firm: ToolLimits,
    /// The setting that last turned all tools off.
    all_off_by: Option<String>,
    asked_for: Vec<String>,
}

impl<'a> ToolRules<'a> {
    pub fn new(server: &'a str, client: &'a str) -> Self {
        let (ordered, firm) = Default::default();
        Self { server, client, ordered, firm, all_off_by: None, asked_for: Vec::new() }
    }

    pub fn read(&mut self, switch: &Switch, setting: &Node, file: &Path) {
        let listed = |verdict| setting.texts().map(|pattern| (pattern.to_owned(), verdict)).collect();
        let was_all_off = self.ordered.hides_all() || self.firm.hides_all();
        match *switch {
            Switch::ToolsOff(_, qualifier) => self.add_firm(listed(Verdict::Deny), qualifier),
            Switch::ToolsAsk(_, qualifier) => self.add_firm(listed(Verdict::Ask), qualifier),
            Switch::ToolsOnly(_, qualifier) if setting.is_list() => {
                let allowed =
                    setting.texts().flat_map(|pattern| own_patterns(pattern, qualifier, self.server));
                self.firm.narrow(ToolLimits::only(allowed));
            }
            Switch::LastToolRule(_, qualifier) => self.add_ordered(rules(setting, qualifier), qualifier),
            Switch::FirstToolRule(_, qualifier) => {
                self.add_ordered(rules(setting, qualifier).into_iter().rev().collect(), qualifier);
            }
            Switch::Profile(_) => self.firm.narrow(of_profile(setting, self.server).unwrap_or_default()),
            _ => {}
        }
        if !was_all_off && (self.ordered.hides_all() || self.firm.hides_all()) {
            self.all_off_by = Some(format!("\"{}\" in {}", switch.keys().join("."), file.display()));
        }
    }

    fn add_firm(&mut self, rules: Vec<(String, Verdict)>, qualifier: &str) {
        for (pattern, is_on) in self.translate(rules, qualifier) {
            if !is_on {
                self.firm.set(&pattern, false);
            }
        }
    }

    fn add_ordered(&mut self, rules: Vec<(String, Verdict)>, qualifier: &str) {
        for (pattern, is_on) in self.translate(rules, qualifier) {
            self.ordered.set(&pattern, is_on);
        }
    }

    /// A question that names the server would no longer be asked, since its tools will have Holdgate's name.
    fn translate(&mut self, rules: Vec<(String, Verdict)>, qualifier: &str) -> Vec<(String, bool)> {
        let mut translated = Vec::new();
        for (pattern, verdict) in rules {
            let own = own_patterns(&pattern, qualifier, self.server);
            let is_lost = verdict == Verdict::Ask && own != own_patterns(&pattern, qualifier, ENTRY_NAME);
            self.asked_for.extend(own.iter().filter(|_| is_lost).cloned());
            translated.extend(own.into_iter().map(|own| (own, verdict != Verdict::Deny && !is_lost)));
        }
        translated
    }

    pub fn apply(mut self, draft: &mut Draft) {
        self.ordered.narrow(self.firm);
        if let Some(setting) = self.all_off_by.filter(|_| self.ordered.hides_all()) {
            draft.warnings.push(format!("All of its tools are off, by {setting}."));
            draft.turned_off_by.get_or_insert(setting);
        }
        draft.tools.narrow(self.ordered);
        draft.warn_of_lost_questions(self.client, &self.asked_for);
    }
}

fn own_patterns(pattern: &str, qualifier: &str, server: &str) -> Vec<String> {
    let pattern = pattern.strip_suffix(')').filter(|_| qualifier.contains('(')).unwrap_or(pattern);
    let cleaned = server.replace(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c), "_");
    let mut own: Vec<_> = [server, &cleaned]
        .iter()
        .flat_map(|name| after_prefix(pattern, &qualifier.replace("{}", name)))
        .collect();
    // What is left with brackets is a rule on the arguments of one of the client's own tools.
    own.retain(|pattern| !pattern.contains('('));
    own.sort();
    own.dedup();
    own
}

/// A map from patterns to verdicts, one verdict for all, or a list of rules that have both.
fn rules(setting: &Node, qualifier: &str) -> Vec<(String, Verdict)> {
    let for_all = setting.text().and(verdict(setting)).map(|verdict| ("*".to_owned(), verdict));
    let mapped = setting.members().iter().filter_map(|it| Some((it.key.clone(), verdict(&it.node)?)));
    let mut listed: Vec<_> = setting.items().iter().collect();
    listed.sort_by_key(|rule| rule.field("priority").and_then(|it| it.text()?.parse::<i32>().ok()));
    let listed = listed.into_iter().flat_map(|rule| listed_rule(rule, qualifier));
    for_all.into_iter().chain(mapped).chain(listed).collect()
}

fn listed_rule(rule: &Node, qualifier: &str) -> Vec<(String, Verdict)> {
    let field = |names: &[&str]| names.iter().find_map(|name| rule.field(name));
    let Some(verdict) = field(&["effect", "decision", "action"]).and_then(verdict) else { return Vec::new() };
    // An exception for some arguments or modes cannot be told from the rest.
    if verdict == Verdict::Allow && field(&["matches", "argsPattern", "modes", "toolAnnotations"]).is_some() {
        return Vec::new();
    }
    let server = rule.field("mcpName").and_then(Node::text);
    let prefix = server.map(|server| qualifier.replace("{}", server)).unwrap_or_default();
    match field(&["toolName", "tool", "pattern", "action"]) {
        Some(tools) => tools.texts().map(|tool| (format!("{prefix}{tool}"), verdict)).collect(),
        None => server.map(|_| (format!("{prefix}*"), verdict)).into_iter().collect(),
    }
}

fn verdict(node: &Node) -> Option<Verdict> {
    let node = node.field("default").or_else(|| node.field("*")).unwrap_or(node);
    Some(match (node.flag(), node.text()?) {
        (Some(true), _) | (_, "allow") => Verdict::Allow,
        (Some(false), _) | (_, "deny" | "reject") => Verdict::Deny,
        _ => Verdict::Ask,
    })
}

/// Zed's built-in profile `write` has all servers unless it says otherwise, and any other has none.
fn of_profile(agent: &Node, server: &str) -> Option<ToolLimits> {
    let id = agent.field("default_profile").and_then(Node::text).unwrap_or("write");
    let profile = agent.at(&["profiles", id])?;
    let mut limits = ToolLimits::default();
    limits
        .set("*", profile.field("enable_all_context_servers").and_then(Node::flag).unwrap_or(id == "write"));
    for tool in profile.at(&["context_servers", server, "tools"]).map(Node::members).unwrap_or_default() {
        limits.set(&tool.key, tool.node.flag() == Some(true));
    }
    Some(limits)
}
