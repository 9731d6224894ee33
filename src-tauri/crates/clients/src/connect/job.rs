//! One change to one client's file.

use std::collections::BTreeMap;
use std::path::Path;

use holdgate_api::{ClientChange, ClientConnectInput, Problem, Server, ToolMode};

use super::disk::{ClientFile, read_if_there};
use super::shape::{RAISED_HOLD_SECONDS, Shape};
use super::undo::{BACKUP, How, TurnedOff, Undo, hash};
use crate::client::{Client, ENTRY_NAME, ListHabit, hold_seconds_for};
use crate::document::{Document, Node, Value};
use crate::edit::{Editor, Refusal, UNUSUAL};
use crate::error::Error;
use crate::import::are_stored;
use crate::machine::Machine;
use crate::read::{Draft, Found, Values, contents, own_entry, shut_out_by};
use crate::source::Source;

/// `stored` are the servers that Holdgate has. A `hold_seconds` of [`RAISED_HOLD_SECONDS`] in the result, and
/// its `tool_mode`, are the caller's to give to the client's agent.
pub fn connect(
    machine: &Machine,
    client: Client,
    stored: &[Server],
    input: &ClientConnectInput,
) -> Result<ClientChange, Error> {
    let mut job = Job::open(machine, client)?;
    let (shape, path) = (job.shape, job.shape.path());
    let mut mode = input.tool_mode.unwrap_or_default();
    if shape.row.list_habit == ListHabit::DropsPrefixed && mode != ToolMode::Search {
        mode = ToolMode::Search;
        job.change
            .warnings
            .push(format!("{} drops tools with __ in their names, so it gets search mode.", client.title()));
    }
    let (entry, keep_loaded) =
        (shape.entry(machine), shape.keep_loaded().filter(|_| mode == ToolMode::Search));
    let mut shown = entry.clone();
    keep_loaded.iter().for_each(|(key, value)| shown[key] = value.clone());
    (job.change.entry, job.change.tool_mode) = (shape.alone(&shown), Some(mode));
    job.change.hold_seconds =
        if shape.waits_long() { Some(RAISED_HOLD_SECONDS) } else { hold_seconds_for(client.id()) };
    if !machine.is_installed(client) {
        job.change.warnings.push(format!("{} does not seem to be installed.", client.title()));
    }

    let older = job.file.path.with_extension("json");
    if job.file.bytes.is_none() && !shape.row.new_file.is_empty() && older.exists() {
        return Err(job
            .file
            .refuse(format!("it would take the place of {}; convert that first", older.display())));
    }

    let earlier = Undo::read(&job.file)?;
    let present = job.own_entry()?;
    // The backup can stand for "before Holdgate" only while nobody else has written the file.
    let untouched = earlier.as_ref().is_some_and(|undo| undo.is_untouched(&job.file));
    let reversible = untouched || (earlier.is_none() && present.is_none());
    let mut undo = earlier.unwrap_or_default();
    if !present.as_ref().is_some_and(|present| job.is_current(present)) {
        job.edit(&path, |editor| editor.remove(&path).map(drop))?;
        let missing_keys = path.len() - 1 - job.editor.depth_of(&path[..path.len() - 1]);
        undo.created_keys = undo.created_keys.max(missing_keys);
        job.edit(&path, |editor| match shape.row.lists_named_entries {
            true => editor.push(&path[..path.len() - 1], entry),
            false => editor.insert(&path, entry),
        })?;
    }
    if let Some((key, value)) = shape.keep_loaded() {
        let field = [&path[..], &[key.to_owned()]].concat();
        if keep_loaded.is_some() && job.editor.root.at(&field).is_none() {
            job.edit(&path, |editor| editor.insert(&field, value))?;
            undo.keeps_loaded = true;
        } else if keep_loaded.is_none() && std::mem::take(&mut undo.keeps_loaded) {
            job.edit(&path, |editor| editor.remove(&field))?;
        }
    }
    job.change.problem = shut_out(machine, client, &job.file.path, &job.editor.root);

    let others = entries(machine, client, &job.file.path, job.editor.root.clone());
    for (found, _) in others.iter().zip(are_stored(&others, stored)).filter(|(_, is_stored)| *is_stored) {
        let name = found.server.name.clone().unwrap_or_default();
        if found.server.is_enabled == Some(false) || job.editor.root.at(&found.path).is_none() {
            continue;
        }
        // A client that will not use Holdgate still needs its own entries.
        if input.turn_off_imported == Some(true) && job.change.problem.is_none() {
            let how = job.edit(&found.path, |editor| turn_off(editor, shape, &found.path))?;
            undo.turned_off.retain(|earlier| earlier.path != found.path);
            undo.turned_off.push(TurnedOff { path: found.path.clone(), how });
            job.change.turned_off.push(name);
        } else {
            job.change.imported.push(name);
        }
    }

    let title = client.title();
    let Some(bytes) = job.result()? else { return Ok(job.finish(format!("{title} is connected already."))) };
    if input.dry_run == Some(true) {
        return Ok(job.finish(format!("{title} would be connected. Nothing was changed.")));
    }
    job.file.check_writable()?;
    if job.file.bytes.is_none() {
        undo.created_file = true;
        let folders = job.file.path.ancestors().skip(1).take_while(|folder| !folder.exists());
        undo.created_folders = folders.map(Path::to_owned).collect();
    }
    job.back_up(untouched)?;
    undo.written = reversible.then(|| hash(&bytes));
    undo.write(&job.file)?;
    job.file.replace(&bytes)?;
    Ok(job.finish(format!("{title} is connected. Restart it to see Holdgate's tools.")))
}

pub fn disconnect(machine: &Machine, client: Client, dry_run: bool) -> Result<ClientChange, Error> {
    let mut job = Job::open(machine, client)?;
    let path = job.shape.path();
    let undo = Undo::read(&job.file)?.unwrap_or_default();
    if job.own_entry()?.is_some() {
        job.edit(&path, |editor| editor.remove(&path).map(drop))?;
    }
    for TurnedOff { path, how } in &undo.turned_off {
        if job.edit(path, |editor| turn_on(editor, path, how))? {
            job.change.turned_on.extend(path.last().cloned());
        }
    }
    for length in (1..path.len()).rev().take(undo.created_keys) {
        if job.editor.root.at(&path[..length]).is_some_and(is_empty) {
            job.edit(&path, |editor| editor.remove(&path[..length]).map(drop))?;
        }
    }

    let title = client.title();
    let Some(bytes) = job.result()? else {
        if !dry_run {
            undo.forget(&job.file);
        }
        return Ok(job.finish(format!("{title} is not connected.")));
    };
    if dry_run {
        return Ok(job.finish(format!("{title} would be disconnected. Nothing was changed.")));
    }
    job.file.check_writable()?;
    let untouched = undo.is_untouched(&job.file);
    let original = if untouched { read_if_there(&job.file.beside(BACKUP))? } else { None };
    if untouched && undo.created_file {
        job.file.delete()?;
    } else {
        job.back_up(untouched)?;
        job.file.replace(&original.unwrap_or(bytes))?;
    }
    undo.forget(&job.file);
    Ok(job.finish(format!("{title} is disconnected. Restart it for that to take effect.")))
}

struct Job<'a> {
    machine: &'a Machine,
    client: Client,
    shape: Shape,
    file: ClientFile,
    editor: Editor,
    /// The entries that were edited.
    touched: Vec<Vec<String>>,
    change: ClientChange,
}

impl<'a> Job<'a> {
    fn open(machine: &'a Machine, client: Client) -> Result<Self, Error> {
        let (row, path) = (client.row(), machine.user_file(client));
        let mut file = ClientFile::read(path, row.format)?;
        if file.bytes.is_none() && !row.new_file.is_empty() {
            file.text = row.new_file.to_owned();
            file.root = row.format.parse(row.new_file).map_err(|fault| fault.in_file(file.path.display()))?;
        }
        let (id, path) = (client.id().to_owned(), file.path.display().to_string());
        Ok(Self {
            machine,
            client,
            shape: Shape::of(client, &file.root),
            editor: Editor::new(file.text.clone(), file.root.clone(), row.format),
            file,
            touched: Vec::new(),
            change: ClientChange { client: id, file: path, ..ClientChange::default() },
        })
    }

    fn own_entry(&self) -> Result<Option<Draft>, Error> {
        let values = Values { machine: Some(self.machine), answers: &BTreeMap::new() };
        let taken = || self.file.refuse(format!("its entry \"{ENTRY_NAME}\" is another server; rename that"));
        let entry = self.editor.root.at(&self.shape.path());
        entry.map(|entry| own_entry(entry, self.client, values).ok_or_else(taken)).transpose()
    }

    /// An entry that works is kept with whatever the person added to it, such as `--user work`.
    fn is_current(&self, entry: &Draft) -> bool {
        let written = self.editor.root.at(&self.shape.path());
        let raised = self.shape.row.timeout.is_none_or(|timeout| {
            let given = written.and_then(|it| it.field(timeout.key)?.text()?.parse::<f64>().ok());
            given.is_some_and(|given| given >= f64::from(timeout.raised()))
        });
        entry.command.as_deref().map(Path::new) == Some(&self.machine.program)
            && entry.rest.is_enabled.is_none()
            && leads_here(entry, self.machine)
            && raised
    }

    fn edit<T>(
        &mut self,
        entry: &[String],
        edit: impl FnOnce(&mut Editor) -> Result<T, Refusal>,
    ) -> Result<T, Error> {
        self.touched.push(entry.to_vec());
        edit(&mut self.editor).map_err(|cause| self.file.refuse(cause))
    }

    /// The new bytes, once it is sure that nothing but the touched entries reads differently.
    fn result(&mut self) -> Result<Option<Vec<u8>>, Error> {
        self.change.changed = self.editor.text != self.file.text;
        if !self.change.changed {
            return Ok(None);
        }
        let [before, after] = [&mut self.file.root, &mut self.editor.root].map(|root| {
            self.touched.iter().for_each(|path| prune(root, path));
            &*root
        });
        if !(before.same_as(after) || (is_empty(before) && is_empty(after))) {
            return Err(self.file.refuse(UNUSUAL));
        }
        self.file.encode(&self.editor.text).map(Some)
    }

    fn back_up(&mut self, keep_earlier: bool) -> Result<(), Error> {
        let backup = self.file.beside(BACKUP);
        if let Some(bytes) = self.file.bytes.as_ref().filter(|_| !keep_earlier) {
            self.file.write_beside(&backup, bytes)?;
        }
        self.change.backup = backup.exists().then(|| backup.display().to_string());
        Ok(())
    }

    fn finish(self, message: String) -> ClientChange {
        let message =
            self.change.problem.as_ref().map_or(message, |it| format!("{} {}", it.message, it.suggestion));
        ClientChange { message, ..self.change }
    }
}

/// The client's own servers.
pub(super) fn entries(machine: &Machine, client: Client, file: &Path, root: Node) -> Vec<Found> {
    let document = Document { text: String::new(), root };
    let source =
        Source { file: Some(file.to_owned()), ..Source::new(client.title(), document, Some(client)) };
    let values = Values { machine: Some(machine), answers: &BTreeMap::new() };
    contents(&source, values).map(|contents| contents.found).unwrap_or_default()
}

/// Which servers a client may use is the person's or their administrator's choice, so it is only reported.
pub(super) fn shut_out(machine: &Machine, client: Client, file: &Path, root: &Node) -> Option<Problem> {
    shut_out_by(machine, client, file, root).map(|setting| Problem {
        message: format!("{} will not use Holdgate's entry, because of {setting}.", client.title()),
        suggestion: format!("Allow the server \"{ENTRY_NAME}\" there, and restart {}.", client.title()),
    })
}

pub(super) fn leads_here(entry: &Draft, machine: &Machine) -> bool {
    entry.env.get("HOLDGATE_HOME").map(Path::new) == machine.gateway_home.as_deref()
}

fn turn_off(editor: &mut Editor, shape: Shape, entry: &[String]) -> Result<How, Refusal> {
    let Some((key, off)) = shape.row.off_switch else {
        return Ok(How::TakenOut(editor.remove(entry)?.unwrap_or_default()));
    };
    let switch = [entry, &[key.to_owned()]].concat();
    let was = editor.replace(&switch, &off.to_string())?;
    if was.is_none() {
        editor.insert(&switch, off.into())?;
    }
    Ok(How::Switched { key: key.to_owned(), was })
}

/// False if the person has deleted the entry since, or has written a new one of its name.
fn turn_on(editor: &mut Editor, entry: &[String], how: &How) -> Result<bool, Refusal> {
    let Some((_, list)) = entry.split_last() else { return Ok(false) };
    match how {
        How::TakenOut(_) if editor.root.at(entry).is_some() => Ok(false),
        How::TakenOut(member) => editor.insert_text(list, member).map(|()| true),
        How::Switched { key, was } => {
            let switch = [entry, std::slice::from_ref(key)].concat();
            let old = match was {
                Some(was) => editor.replace(&switch, was),
                None => editor.remove(&switch),
            };
            old.map(|old| old.is_some())
        }
    }
}

/// Takes a member out of the tree, and with it each map above that is left empty.
fn prune(node: &mut Node, path: &[String]) {
    if let ([name], Value::List(items)) = (path, &mut node.value) {
        return items.retain(|item| item.name() != Some(name));
    }
    let (Some((key, rest)), Value::Map(members, _)) = (path.split_first(), &mut node.value) else { return };
    members.retain_mut(|member| {
        if member.key == *key {
            prune(&mut member.node, rest);
        }
        member.key != *key || !(rest.is_empty() || is_empty(&member.node))
    });
}

fn is_empty(node: &Node) -> bool {
    node.is_null() || (node.text().is_none() && node.members().is_empty() && node.items().is_empty())
}
