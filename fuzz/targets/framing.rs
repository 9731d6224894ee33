//! Lines, server-sent events and JSON-RPC envelopes. How the bytes are cut into chunks must not matter.
#![no_main]

use bytes::Bytes;
use holdgate_mcp::wire::{Event, EventDecoder, LineDecoder, Message, Packet};

const LIMIT: usize = 300;

fn lines(data: &[u8], chunk_size: usize) -> Vec<Option<Bytes>> {
    let (mut decoder, mut found) = (LineDecoder::default(), Vec::new());
    for mut chunk in data.chunks(chunk_size) {
        found.extend(std::iter::from_fn(|| decoder.next(&mut chunk, LIMIT)).map(Result::ok));
    }
    found.extend(decoder.finish().map(Result::ok));
    found
}

fn events(data: &[u8], chunk_size: usize) -> Vec<Event> {
    let (mut decoder, mut found) = (EventDecoder::default(), Vec::new());
    for mut chunk in data.chunks(chunk_size) {
        while !chunk.is_empty() {
            let Ok(event) = decoder.next(&mut chunk, LIMIT) else { return found };
            found.extend(event);
        }
    }
    found
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let chunk_size = 1 + data.len() % 7;
    assert_eq!(lines(data, chunk_size), lines(data, usize::MAX));
    assert_eq!(events(data, chunk_size), events(data, usize::MAX));

    for message in Packet::parse(&Bytes::copy_from_slice(data)).into_messages() {
        // What is passed on unparsed has to be JSON all the same.
        if let Ok(Message::Request(request)) = message {
            for value in request.params.iter().map(|(_, value)| value).chain([&request.id]) {
                serde_json::from_slice::<serde::de::IgnoredAny>(value.as_bytes()).unwrap();
            }
        }
    }
});
