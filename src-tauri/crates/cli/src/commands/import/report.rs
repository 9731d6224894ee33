//! What an import found, and what became of it.

use holdgate_api::{ImportItem, ImportOutcome, ImportReport};
use holdgate_clients::without_nulls;

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::terminal::{Cell, Table, Tone, note, out, words};

pub fn preview(context: &Context, report: &ImportReport) -> Result {
    let new = report.items.iter().filter(|item| item.outcome != ImportOutcome::AlreadyThere);
    let mut json = without_nulls(report);
    json["servers"] = new.map(|item| without_nulls(&item.server)).collect();
    context.show(&json, |_| {
        table(report)?;
        extras(report)?;
        out::line(match count(report, ImportOutcome::New) {
            _ if report.items.is_empty() => "Found no servers.".to_owned(),
            new => format!("Would import {}. Nothing was changed.", words::count(new, "server")),
        })
    })?;
    remarks(report);
    if report.items.is_empty() && has_bad_entry(report) { Err(Failure::silent(Exit::Failed)) } else { Ok(()) }
}

/// It fails only when something was wrong and no server at all is in Holdgate for it.
pub fn outcome(context: &Context, report: &ImportReport) -> Result {
    let (added, there) = (count(report, ImportOutcome::Added), count(report, ImportOutcome::AlreadyThere));
    context.show(&without_nulls(report), |_| {
        table(report)?;
        if !report.restored.is_empty() {
            out::line(format!("Restored {}.", report.restored.join(", ")))?;
        }
        out::line(match added {
            _ if report.items.is_empty() => {
                "Found no servers. Add one with 'holdgate add NAME URL'.".to_owned()
            }
            0 => "Nothing was added.".to_owned(),
            _ => format!("Imported {}. Next: holdgate connect CLIENT", words::count(added, "server")),
        })
    })?;
    remarks(report);
    match () {
        () if added + there > 0 => Ok(()),
        () if count(report, ImportOutcome::NeedsAnswers) > 0 => Err(Failure::silent(Exit::NeedsCredential)),
        () if has_bad_entry(report) || !report.items.is_empty() => Err(Failure::silent(Exit::Failed)),
        () => Ok(()),
    }
}

pub fn table(report: &ImportReport) -> Result {
    if report.items.is_empty() {
        return Ok(());
    }
    let mut table = Table::new(&["NAME", "STATE", "FOUND IN", "SERVER"]);
    for item in &report.items {
        let tone = match item.outcome {
            ImportOutcome::New | ImportOutcome::Added => Tone::Good,
            ImportOutcome::AlreadyThere => Tone::Faint,
            ImportOutcome::NeedsAnswers => Tone::Warning,
            ImportOutcome::Failed => Tone::Bad,
        };
        let off = if item.server.is_enabled == Some(false) { " (off)" } else { "" };
        let state = Cell::new(tone, words::name(&item.outcome) + off);
        let name = words::in_project(&item.name, item.server.project.as_deref());
        table.row([name.into(), state, item.found_in.join(", ").into(), target(item).into()]);
    }
    table.print()?;
    for item in
        report.items.iter().filter(|item| item.outcome == ImportOutcome::New && !item.filled_from.is_empty())
    {
        out::line(format!("{} is given the value of {}.", item.name, item.filled_from.join(", ")))?;
    }
    Ok(())
}

pub fn extras(report: &ImportReport) -> Result {
    if report.restored.is_empty() {
        return Ok(());
    }
    out::line(format!("It also brings, where Holdgate has none of its own: {}.", report.restored.join(", ")))
}

fn target(item: &ImportItem) -> String {
    let words = item.server.command.iter().chain(item.server.args.iter().flatten());
    item.server.url.clone().unwrap_or_else(|| holdgate_system::words::join(words))
}

fn remarks(report: &ImportReport) {
    for item in &report.items {
        let name = &item.name;
        item.warnings.iter().for_each(|warning| note::warning(format!("{name}: {warning}")));
        item.error.iter().for_each(|error| note::labelled(Tone::Bad, "error:", format!("{name}: {error}")));
        if item.outcome == ImportOutcome::NeedsAnswers {
            note::warning(format!(
                "{name}: It is left out until it has a value for {}.",
                item.needs.join(", ")
            ));
        }
    }
    if !report.variables.is_empty() {
        note::line(
            "To give missing values, import at a terminal, or pass NAME=value lines with --answers FILE.",
        );
    }
    for skip in &report.skipped {
        let what =
            skip.name.as_ref().map_or(skip.source.clone(), |name| format!("{name} in {}", skip.source));
        let (tone, label) = if skip.is_error { (Tone::Bad, "error:") } else { (Tone::Faint, "skipped:") };
        note::labelled(tone, label, format!("{what}: {}", skip.reason));
    }
}

fn count(report: &ImportReport, outcome: ImportOutcome) -> usize {
    report.items.iter().filter(|item| item.outcome == outcome).count()
}

fn has_bad_entry(report: &ImportReport) -> bool {
    report.skipped.iter().any(|skip| skip.is_error)
}
