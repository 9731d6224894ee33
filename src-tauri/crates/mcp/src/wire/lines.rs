use bytes::Bytes;
use tokio::io::{AsyncBufReadExt, AsyncRead, BufReader};

use super::{
    MessageLimit, TooLarge,
    limit::{append, seal},
};

const EDGE: usize = 256;
/// How much of one line is skipped before it is reported without its end.
const ENDLESS: usize = 128 << 20;

/// Cuts a byte stream into lines. A line past the limit is skipped, and the next one is read as usual.
#[derive(Default)]
pub struct LineDecoder {
    partial: Vec<u8>,
    skipping: Option<TooLarge>,
    skipped: usize,
}

impl LineDecoder {
    /// Takes bytes off `input` up to the end of the next line that is not blank.
    pub fn next(&mut self, input: &mut &[u8], limit: usize) -> Option<Result<Bytes, TooLarge>> {
        while !input.is_empty() {
            let end = memchr::memchr(b'\n', input);
            self.take(&input[..end.unwrap_or(input.len())], limit);
            *input = end.map_or(&[], |end| &input[end + 1..]);
            if end.is_some()
                && let Some(line) = self.finish()
            {
                return Some(line);
            }
            if let Some(line) = self.skipping.as_ref().filter(|_| self.skipped > ENDLESS) {
                self.skipped = 0;
                return Some(Err(TooLarge { is_endless: true, ..line.clone() }));
            }
        }
        None
    }

    /// What is left when the stream ends without a last newline.
    pub fn finish(&mut self) -> Option<Result<Bytes, TooLarge>> {
        if let Some(skipped) = self.skipping.take() {
            self.skipped = 0;
            return Some(Err(skipped));
        }
        let line = seal(std::mem::take(&mut self.partial));
        let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
        (!text.is_empty()).then(|| Ok(line.slice_ref(text)))
    }

    fn take(&mut self, bytes: &[u8], limit: usize) {
        let last = |bytes: &[u8]| bytes.len().saturating_sub(EDGE);
        if self.skipping.is_none() && self.partial.len() + bytes.len() > limit {
            let partial = std::mem::take(&mut self.partial);
            let head = partial.iter().chain(bytes).take(EDGE).copied().collect();
            self.skipping =
                Some(TooLarge { edges: [head, partial[last(&partial)..].to_vec()], ..TooLarge::new(limit) });
        }
        match &mut self.skipping {
            Some(TooLarge { edges: [_, tail], .. }) => {
                tail.extend_from_slice(&bytes[last(bytes)..]);
                tail.drain(..last(tail));
                self.skipped += bytes.len();
            }
            None => append(&mut self.partial, bytes),
        }
    }
}

/// The lines of a reader. A failed read ends them.
pub(crate) struct Lines<R> {
    reader: BufReader<R>,
    decoder: LineDecoder,
    limit: MessageLimit,
}

impl<R: AsyncRead + Unpin> Lines<R> {
    pub fn new(reader: R, limit: MessageLimit) -> Self {
        Self { reader: BufReader::with_capacity(16 << 10, reader), decoder: LineDecoder::default(), limit }
    }

    pub fn set_limit(&mut self, limit: MessageLimit) {
        self.limit = limit;
    }

    pub async fn next(&mut self) -> Option<Result<Bytes, TooLarge>> {
        // One read can hold thousands of lines, and a flood must leave time for other tasks.
        tokio::task::coop::consume_budget().await;
        loop {
            let Ok(chunk @ [_, ..]) = self.reader.fill_buf().await else { return self.decoder.finish() };
            let mut rest = chunk;
            let (line, used) = (self.decoder.next(&mut rest, self.limit.get()), chunk.len() - rest.len());
            self.reader.consume(used);
            if line.is_some() {
                return line;
            }
        }
    }
}
