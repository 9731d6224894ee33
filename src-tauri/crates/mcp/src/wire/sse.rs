use std::time::Duration;

use bytes::Bytes;

use super::{
    TooLarge,
    limit::{append, seal},
};

/// Room for a field's name, and for an id, beside the data.
const FIELD_ROOM: usize = 1024;

#[derive(Debug, PartialEq, Eq)]
pub struct Event {
    /// `None` for the default, `message`.
    pub name: Option<String>,
    pub data: Bytes,
}

/// Reads server-sent events, with a limit on the size of each.
#[derive(Default)]
pub struct EventDecoder {
    /// The event's data so far, followed by the line being read, so that data is never copied twice.
    buffer: Vec<u8>,
    line_start: usize,
    after_cr: bool,
    name: Option<String>,
    id: Option<String>,
    /// The id of the last complete event, from which a stream resumes.
    pub last_id: Option<String>,
    pub retry: Option<Duration>,
}

impl EventDecoder {
    /// Takes bytes off `input` up to the end of the next event that has data.
    pub fn next(&mut self, input: &mut &[u8], limit: usize) -> Result<Option<Event>, TooLarge> {
        while let Some(&first) = input.first() {
            if std::mem::take(&mut self.after_cr) && first == b'\n' {
                *input = &input[1..];
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', input);
            let (text, rest) = input.split_at(end.unwrap_or(input.len()));
            if self.buffer.len() + text.len() > limit.saturating_add(FIELD_ROOM) {
                return Err(TooLarge::new(limit));
            }
            append(&mut self.buffer, text);
            self.after_cr = rest.starts_with(b"\r");
            *input = rest.get(1..).unwrap_or_default();
            if end.is_none() {
                break;
            } else if self.buffer.len() > self.line_start {
                self.end_line();
            } else if let Some(event) = self.end_event() {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// Forgets a half-read event, and keeps what is needed to resume.
    pub(crate) fn restart(&mut self) {
        *self = Self { last_id: self.last_id.take(), retry: self.retry, ..Self::default() };
    }

    fn end_line(&mut self) {
        let line = &self.buffer[self.line_start..];
        let unmarked = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        let (field, value) = unmarked.split_at(memchr::memchr(b':', unmarked).unwrap_or(unmarked.len()));
        let value = value.strip_prefix(b": ").or_else(|| value.strip_prefix(b":")).unwrap_or(value);
        let text = || String::from_utf8_lossy(value).into_owned();
        match field {
            b"data" => {
                let prefix = line.len() - value.len();
                self.buffer.drain(self.line_start..self.line_start + prefix);
                self.buffer.push(b'\n');
                self.line_start = self.buffer.len();
            }
            b"event" => self.name = Some(text()).filter(|name| !name.is_empty() && name != "message"),
            b"id" => self.id = Some(text()),
            b"retry" => self.retry = text().parse().ok().map(Duration::from_millis).or(self.retry),
            _ => {}
        }
        self.buffer.truncate(self.line_start);
    }

    fn end_event(&mut self) -> Option<Event> {
        if let Some(id) = self.id.take() {
            self.last_id = Some(id).filter(|id| !id.is_empty());
        }
        let (name, mut data) = (self.name.take(), std::mem::take(&mut self.buffer));
        self.line_start = 0;
        data.pop();
        (!data.is_empty()).then(|| Event { name, data: seal(data) })
    }
}
