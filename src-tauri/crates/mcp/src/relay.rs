//! Joins a client's stdin and stdout to the gateway, and hides the gateway's restarts from the client.
//!
//! It blocks, on two threads, so that the process needs no runtime and stays small.

use std::{
    collections::HashSet,
    io::{self, BufRead, BufReader, BufWriter, Read, Write},
    sync::Arc,
    thread,
    time::Duration,
};

use bytes::Bytes;
use parking_lot::{Condvar, Mutex};

use crate::{
    Json, ListKind, Method, Object, RpcError,
    client::Workplace,
    code,
    wire::{self, LineDecoder, Message, Packet, Request, TooLarge},
};

/// Tells the gateway that the client sends no more, though it may still read.
pub(crate) const INPUT_ENDED: &str = "notifications/holdgate/input_ended";

/// The first line of each connection: the client's folder and variables.
pub(crate) const WORKPLACE: &str = "notifications/holdgate/workplace";

/// The gateway applies the person's limit. This one only bounds the relay's memory.
const MAX_LINE: usize = 256 << 20;
/// How long the replies to a piped script are waited for.
const LAST_REPLIES_TIMEOUT: Duration = Duration::from_secs(5);
const REPLAY_ID: &str = "holdgate-replay-";

pub struct Connection {
    pub reader: Box<dyn Read + Send>,
    pub writer: Box<dyn Write + Send>,
}

/// Returns when `input` ends. After the gateway has gone, the client's next message calls `connect` again.
pub fn run(
    input: impl Read,
    output: impl Write + Send + 'static,
    mut connect: impl FnMut() -> io::Result<Connection>,
) -> io::Result<()> {
    let output = Output(Arc::new(Mutex::new(BufWriter::new(Box::new(output)))));
    let workplace = Json::from(serde_json::json!(Workplace::of_this_process()));
    let workplace = wire::notification(WORKPLACE, &workplace.object().unwrap_or_default());
    let mut link = GatewayConnection::new(connect()?, &workplace, &output);
    let mut history = History::default();
    for line in lines(input) {
        let line = match line {
            Ok(line) => line,
            Err(skipped) => {
                output.fail(&skipped.id().unwrap_or(Json::NULL), skipped.to_rpc());
                continue;
            }
        };
        let messages: Vec<_> = Packet::parse(&line).into_messages().flatten().collect();
        if link.send(&line, &messages).is_err()
            && messages.iter().any(|message| matches!(message, Message::Request(_)))
        {
            let sent = connect().and_then(|connection| {
                link = GatewayConnection::new(connection, &workplace, &output);
                history.replay(&mut link, &output)?;
                link.send(&line, &messages)
            });
            if let Err(error) = sent {
                let error = RpcError::new(
                    code::UNAVAILABLE,
                    format!("Holdgate's gateway cannot be reached: {error}"),
                );
                requests(&messages).for_each(|request| output.fail(&request.id, error.clone()));
                continue;
            }
        }
        messages.into_iter().for_each(|message| history.note(message));
    }
    link.finish();
    // The last reply may still be on its way out.
    drop(output.0.try_lock_for(LAST_REPLIES_TIMEOUT));
    Ok(())
}

fn lines(input: impl Read) -> impl Iterator<Item = Result<Bytes, TooLarge>> {
    let (mut input, mut decoder, mut has_ended) =
        (BufReader::with_capacity(64 << 10, input), LineDecoder::default(), false);
    std::iter::from_fn(move || {
        while !has_ended {
            match input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok([]) | Err(_) => has_ended = true,
                Ok(chunk) => {
                    let mut rest = chunk;
                    let (line, used) = (decoder.next(&mut rest, MAX_LINE), chunk.len() - rest.len());
                    input.consume(used);
                    if line.is_some() {
                        return line;
                    }
                }
            }
        }
        decoder.finish()
    })
}

fn write_line(writer: &mut impl Write, line: &[u8]) -> io::Result<()> {
    writer.write_all(line.trim_ascii_end())?;
    writer.write_all(b"\n")?;
    writer.flush()
}

fn requests(messages: &[Message]) -> impl Iterator<Item = &Request> {
    messages
        .iter()
        .filter_map(|message| if let Message::Request(request) = message { Some(request) } else { None })
}

fn cancelled_id(message: &Message) -> Option<&Json> {
    match message {
        Message::Notification { method, params } if method == "notifications/cancelled" => {
            params.get("requestId")
        }
        _ => None,
    }
}

/// A client that no longer reads is about to close our input too, so failed writes are ignored.
#[derive(Clone)]
struct Output(Arc<Mutex<BufWriter<Box<dyn Write + Send>>>>);

impl Output {
    fn write(&self, line: &[u8]) {
        let _ = write_line(&mut *self.0.lock(), line);
    }

    fn fail(&self, id: &Json, error: RpcError) {
        self.write(&wire::response(id, &Err(error)));
    }
}

/// One connection to the gateway.
struct GatewayConnection {
    writer: BufWriter<Box<dyn Write + Send>>,
    shared: Arc<Shared>,
}

struct Shared {
    /// The requests in flight; `None` once the connection has ended.
    pending: Mutex<Option<HashSet<Json>>>,
    answered: Condvar,
}

impl GatewayConnection {
    fn new(Connection { reader, writer }: Connection, workplace: &[u8], output: &Output) -> Self {
        let shared = Arc::new(Shared { pending: Mutex::new(Some(HashSet::new())), answered: Condvar::new() });
        let (reading, output) = (shared.clone(), output.clone());
        thread::spawn(move || reading.pass_on(reader, &output));
        let mut writer = BufWriter::new(writer);
        // If the gateway has gone already, the next message finds that out.
        let _ = write_line(&mut writer, workplace);
        Self { writer, shared }
    }

    /// An error means that the line did not arrive, and may be sent again.
    fn send(&mut self, line: &[u8], messages: &[Message]) -> io::Result<()> {
        let awaited =
            || requests(messages).filter(|request| request.method.as_str() != "subscriptions/listen");
        {
            let mut pending = self.shared.pending.lock();
            let pending = pending.as_mut().ok_or(io::ErrorKind::NotConnected)?;
            pending.extend(awaited().map(|request| request.id.clone()));
            for id in messages.iter().filter_map(cancelled_id) {
                pending.remove(id);
            }
        }
        write_line(&mut self.writer, line).or_else(|error| match &mut *self.shared.pending.lock() {
            Some(pending) => {
                pending.retain(|id| awaited().all(|request| request.id != *id));
                Err(error)
            }
            // The reader has answered it with the others.
            None => Ok(()),
        })
    }

    fn finish(mut self) {
        if self.send(&wire::notification(INPUT_ENDED, &Object::new()), &[]).is_ok() {
            let is_waiting =
                |pending: &mut Option<HashSet<Json>>| pending.as_ref().is_some_and(|ids| !ids.is_empty());
            self.shared.answered.wait_while_for(
                &mut self.shared.pending.lock(),
                is_waiting,
                LAST_REPLIES_TIMEOUT,
            );
        }
    }
}

impl Shared {
    fn pass_on(&self, reader: impl Read, output: &Output) {
        for line in lines(reader).flatten() {
            let mut is_for_client = true;
            let mut answered = Vec::new();
            for message in Packet::parse(&line).into_messages() {
                match message {
                    Ok(Message::Response { id, .. })
                        if !id.as_str().is_some_and(|id| id.starts_with(REPLAY_ID)) =>
                    {
                        answered.push(id)
                    }
                    // The reply to a replay, or half a line from a gateway that died.
                    Ok(Message::Response { .. }) | Err(_) => is_for_client = false,
                    Ok(_) => {}
                }
            }
            // Freed before the reply is out, or a client that reuses the id at once would lose its new request.
            let mut pending = self.pending.lock();
            for id in &answered {
                pending.as_mut().map(|pending| pending.remove(id));
            }
            let mut writer = output.0.lock();
            drop(pending);
            if is_for_client {
                let _ = write_line(&mut *writer, &line);
            }
            self.answered.notify_all();
        }
        let message =
            "Outcome unknown: Holdgate's gateway stopped during the request, which was not sent again.";
        let mut pending = self.pending.lock();
        pending
            .take()
            .iter()
            .flatten()
            .for_each(|id| output.fail(id, RpcError::new(code::OUTCOME_UNKNOWN, message)));
        self.answered.notify_all();
    }
}

/// What a new gateway must be told to carry on where the old one stopped.
#[derive(Default)]
struct History {
    requests: Vec<Request>,
    has_listed_tools: bool,
}

impl History {
    fn note(&mut self, message: Message) {
        if let Some(id) = cancelled_id(&message) {
            self.requests.retain(|old| old.method.as_str() != "subscriptions/listen" || old.id != *id);
        }
        let Message::Request(request) = message else { return };
        let uri = request.params.get("uri");
        match request.method.as_str() {
            "initialize" => self.requests.clear(),
            "logging/setLevel" => self.requests.retain(|old| old.method != request.method),
            "resources/subscribe" | "resources/unsubscribe" => {
                self.requests.retain(|old| old.params.get("uri") != uri)
            }
            "subscriptions/listen" => {}
            _ => return self.has_listed_tools |= request.method == Method::List(ListKind::Tools),
        }
        if request.method.as_str() != "resources/unsubscribe" {
            self.requests.push(request);
        }
    }

    fn replay(&self, link: &mut GatewayConnection, output: &Output) -> io::Result<()> {
        for (index, Request { id, method, params }) in self.requests.iter().enumerate() {
            // A listen keeps its id, with which its notifications are tagged.
            let id = if method.as_str() == "subscriptions/listen" {
                id.clone()
            } else {
                format!("{REPLAY_ID}{index}").into()
            };
            link.send(&wire::request(&id, method.as_str(), params), &[])?;
            if method.as_str() == "initialize" && self.has_listed_tools {
                output.write(&wire::notification(ListKind::Tools.changed_notification(), &Object::new()));
            }
        }
        Ok(())
    }
}
