//! An agent's `result_limit`: a long result is cut, and `read_result` gives the model the rest.

mod pages;

use holdgate_mcp::{Call, Json, Object, Reply};
use holdgate_policy::Caller;
use serde_json::json;

use self::pages::Page;
use super::handler::EndpointHandler;

pub const READ_RESULT: &str = "read_result";
const RESULT_ID: &str = "holdgate/result";
const STRUCTURE: &str = "structuredContent";
const LISTED_SCHEMAS: &str = "output schemas";

/// In characters.
pub fn limit_of(caller: &Caller) -> Option<usize> {
    caller.agent.as_ref().map(|agent| agent.result_limit as usize).filter(|&limit| limit > 0)
}

pub fn definition() -> Json {
    json!({
        "name": READ_RESULT,
        "description": "Reads on in a tool's result that was cut, or finds the lines in it that hold a text.",
        "inputSchema": {
            "type": "object",
            "properties": {
                "id": { "type": "string", "description": "The id that the cut result gave" },
                "offset": { "type": "integer", "minimum": 0, "description": "Where to start, in characters" },
                "find": { "type": "string", "description": "Give only the lines that hold this exact text" },
            },
            "required": ["id"],
        },
        "annotations": { "readOnlyHint": true },
    })
    .into()
}

/// Under a limit no output schema is listed. A client may still hold a list from before the limit was set.
pub fn note_list(call: &Call, has_schemas: bool) {
    call.window().inspect(|window| window.note_source(LISTED_SCHEMAS, has_schemas.into()));
}

/// What is done to the result of one call.
pub struct Cutter<'a> {
    handler: &'a EndpointHandler,
    limit: usize,
    keeps_structure: bool,
}

impl<'a> Cutter<'a> {
    /// `feeds_view`: the structured result goes to a view, which cannot ask for the rest.
    pub fn new(handler: &'a EndpointHandler, caller: &Caller, call: &Call, feeds_view: bool) -> Option<Self> {
        let limit = limit_of(caller)?;
        let has_schemas = call.window().is_some_and(|window| window.source(LISTED_SCHEMAS) == Some(1));
        Some(Self { handler, limit, keeps_structure: feeds_view || has_schemas })
    }

    /// A finished task may carry its call's result inside.
    pub fn cut_in_task(&self, reply: Reply) -> Reply {
        match reply.0.object("result") {
            Some(result) => Reply(reply.0.with("result", self.cut(Reply(result)).0)),
            None => self.cut(reply),
        }
    }

    pub fn cut(&self, Reply(mut result): Reply) -> Reply {
        // No text has more characters than its JSON has bytes.
        let is_long = |field: &&Json| field.as_bytes().len() > self.limit;
        if !["content", STRUCTURE].iter().any(|field| result.get(field).filter(is_long).is_some()) {
            return Reply(result);
        }
        let mut blocks = result.get("content").and_then(Json::items).unwrap_or_default();
        let mut kept = Vec::new();
        let text = blocks.iter().filter_map(text_of).collect::<Vec<_>>().join("\n");
        if let Page { text: start, next_offset: Some(next) } = pages::at(&text, 0, self.limit) {
            // Pictures and links stay.
            blocks.retain(|block| text_of(block).is_none());
            blocks.insert(0, text_block(&start));
            let length = text.chars().count();
            let id = self.keep(text);
            let note = format!(
                "[Cut at {next} of {length} characters. For the rest, call {READ_RESULT} with id \"{id}\" and \
                 offset {next}, or with find.]"
            );
            kept.push((id, note));
        }
        let structure = result.get(STRUCTURE).filter(is_long).filter(|_| !self.keeps_structure);
        if let Some(structure) = structure.map(Json::to_string).filter(|it| it.chars().count() > self.limit) {
            result.remove(STRUCTURE);
            let id = self.keep(structure);
            let note = format!(
                "[The result's structured form is too long. {READ_RESULT} has it under id \"{id}\".]"
            );
            kept.push((id, note));
        }
        let Some((id, _)) = kept.first() else { return Reply(result) };
        let meta = result.object("_meta").unwrap_or_default().with(RESULT_ID, id.as_str());
        blocks.extend(kept.iter().map(|(_, note)| text_block(note)));
        Reply(result.with("content", Json::array(&blocks)).with("_meta", meta))
    }

    fn keep(&self, text: String) -> String {
        self.handler.endpoints.long_results.keep(self.handler.task_owner(), text)
    }
}

/// A mistake in the arguments is a tool error, so that the model can mend it.
pub fn read(handler: &EndpointHandler, call: &Call, limit: usize) -> Reply {
    match page_for(handler, &call.params.object("arguments").unwrap_or_default(), limit) {
        Ok(Page { text, next_offset }) => {
            let mut blocks = vec![text_block(if text.is_empty() { "[Nothing was found.]" } else { &text })];
            let mut page = Object::new().with("text", text);
            if let Some(next) = next_offset {
                blocks.push(text_block(&format!("[There is more from offset {next}.]")));
                page.set("next_offset", next as u64);
            }
            Reply(Object::new().with("content", Json::array(&blocks)).with(STRUCTURE, page))
        }
        Err(mistake) => Reply::tool_error(&mistake),
    }
}

fn page_for(handler: &EndpointHandler, arguments: &Object, limit: usize) -> Result<Page, String> {
    let id = arguments.text("id").ok_or("read_result needs the id of a cut result, as text.")?;
    let text = handler.endpoints.long_results.get(&handler.task_owner(), &id).ok_or(
        "There is no result with this id. Results are kept for an hour at most, and not through a restart. \
         Call the tool again if that is safe.",
    )?;
    let offset = match arguments.get("offset").filter(|offset| !offset.is_null()) {
        None => Some(0),
        Some(offset) => offset.decode().ok().or_else(|| offset.as_str()?.trim().parse().ok()),
    };
    let length = text.chars().count();
    let offset = offset
        .filter(|&offset: &usize| offset <= length)
        .ok_or_else(|| format!("The offset must be a whole number of characters from 0 to {length}."))?;
    Ok(match arguments.text("find").filter(|find| !find.is_empty()) {
        Some(find) => pages::lines_with(&text, &find, offset, limit),
        None if arguments.get("find").is_some_and(|it| !it.is_null() && it.as_str().is_none()) => {
            return Err("What to find must be given as text.".to_owned());
        }
        None => pages::at(&text, offset, limit),
    })
}

/// Of a text block, or of a resource that is embedded as text.
fn text_of(block: &Json) -> Option<String> {
    let block = block.object()?;
    let holder = if block.text("type")? == "resource" { block.object("resource")? } else { block };
    holder.text("text").map(Into::into)
}

fn text_block(text: &str) -> Json {
    Object::new().with("type", "text").with("text", text).into()
}
