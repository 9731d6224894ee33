use bytes::Bytes;
use http::HeaderMap;
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

use super::{mirror::Mark, *};

fn parse(text: &str) -> Result<Message, Invalid> {
    Packet::parse(&Bytes::copy_from_slice(text.as_bytes())).into_messages().next().unwrap()
}

fn params(text: &str) -> Object {
    match parse(&format!(r#"{{"jsonrpc":"2.0","id":1,"method":"m","params":{text}}}"#)) {
        Ok(Message::Request(request)) => request.params,
        other => panic!("{other:?}"),
    }
}

fn lines_of(stream: &[u8], chunk: usize, limit: usize) -> Vec<Result<Bytes, TooLarge>> {
    let (mut decoder, mut lines) = (LineDecoder::default(), Vec::new());
    for mut input in stream.chunks(chunk) {
        lines.extend(std::iter::from_fn(|| decoder.next(&mut input, limit)));
    }
    lines.extend(decoder.finish());
    lines
}

fn events_of(stream: &[u8], chunk: usize, limit: usize) -> Result<Vec<Event>, TooLarge> {
    let (mut decoder, mut events) = (EventDecoder::default(), Vec::new());
    for mut input in stream.chunks(chunk) {
        while let Some(event) = decoder.next(&mut input, limit)? {
            events.push(event);
        }
    }
    Ok(events)
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        "(?s).{0,12}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 24, 4, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Value::from),
            vec(("(?s).{0,6}", inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_message_is_written_again_as_one_line_with_the_same_content(members in vec(("(?s).{0,6}", any_json()), 0..20)) {
        let sent = json!({ "jsonrpc": "2.0", "id": "a", "method": "x/\"y\"", "params": Value::from_iter(members) });
        let Ok(Message::Request(read)) = parse(&format!("{sent:#}")) else { panic!("not a request") };
        let line = request(&read.id, read.method.as_str(), &read.params);
        prop_assert_eq!(line.iter().position(|byte| b"\r\n".contains(byte)), Some(line.len() - 1));
        prop_assert_eq!(serde_json::from_slice::<Value>(&line).unwrap(), sent);
    }

    #[test]
    fn any_json_is_a_message_or_an_invalid_request(value in any_json()) {
        for message in Packet::parse(&value.to_string().into()).into_messages() {
            prop_assert_ne!(message.err().map(|invalid| invalid.error.code()), Some(code::PARSE_ERROR));
        }
    }

    #[test]
    fn lines_are_the_same_however_the_stream_is_cut(lines in vec("[a-z{}]{1,40}", 0..10), chunk in 1..50_usize) {
        let found = lines_of(lines.join("\r\n\n").as_bytes(), chunk, 41);
        prop_assert_eq!(found, lines.into_iter().map(|line| Ok(line.into())).collect::<Vec<_>>());
    }

    #[test]
    fn a_line_over_the_limit_is_skipped_and_keeps_its_id(chunk in 1..3000_usize, id_comes_first: bool) {
        let result = format!(r#""result":{{"id":7,"text":"{}"}}"#, "x".repeat(2000));
        let line = if id_comes_first { format!(r#"{{"id":42,{result}}}"#) } else { format!(r#"{{{result},"id":42}}"#) };
        let found = lines_of(format!("{line}\nnext\n").as_bytes(), chunk, 1000);
        prop_assert_eq!(found[0].as_ref().unwrap_err().id(), Some(42_u64.into()));
        prop_assert_eq!(&found[1..], [Ok("next".into())]);
    }

    #[test]
    fn events_are_the_same_however_the_stream_is_cut(
        events in vec(vec("[a-z:]{1,9}", 1..4), 0..6),
        end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
        chunk in 1..40_usize,
    ) {
        let encode = |lines: &Vec<String>| format!(": hello{end}id: 1{end}data: {}{end}{end}", lines.join(&format!("{end}data:")));
        let stream = format!("\u{feff}{}", events.iter().map(encode).collect::<String>());
        let expected: Vec<_> = events.iter().map(|lines| Event { name: None, data: lines.join("\n").into() }).collect();
        prop_assert_eq!(events_of(stream.as_bytes(), chunk, 100), Ok(expected));
    }

    #[test]
    fn noise_reads_the_same_in_pieces_as_whole(noise in "(data|event|:| |\n|\r|x|\u{feff}){0,60}", chunk in 1..9_usize) {
        prop_assert_eq!(events_of(noise.as_bytes(), chunk, 100), events_of(noise.as_bytes(), 1000, 100));
        prop_assert_eq!(lines_of(noise.as_bytes(), chunk, 1000), lines_of(noise.as_bytes(), 1000, 1000));
    }

    #[test]
    fn any_text_survives_a_header(text in "(?s)(=\\?base64\\?)?.{0,20}(\\?=)?") {
        let header = mirror::encode(&text);
        prop_assert_eq!(mirror::decode(&header), Some(text.into()));
    }
}

#[test]
fn an_event_without_end_is_refused_at_the_limit() {
    assert!(events_of("data: x\n".repeat(2000).as_bytes(), 64, 100).is_err());
}

#[test]
fn numbers_keep_their_digits() {
    let text = r#"{"big":123456789012345678901234567890,"exact":1.10}"#;
    assert_eq!(Json::from(params(text)).to_string(), text);
}

#[test]
fn a_server_gets_only_the_name_that_we_read() {
    let read = params(r#"{"name":"delete","n\u0061me":"read"}"#);
    assert_eq!(read.text("name").as_deref(), Some("read"));
    assert_eq!(Json::from(read).to_string(), r#"{"name":"read"}"#);
}

#[test]
fn deep_arguments_pass_unparsed() {
    let deep = format!(r#"{{"arguments":{}{}}}"#, "[".repeat(100_000), "]".repeat(100_000));
    assert!(params(&deep).get("arguments").unwrap().decode::<Value>().is_err());
}

#[test]
fn bad_envelopes_get_the_right_code_and_keep_their_id() {
    for (text, id, expected) in [
        ("{", "null", code::PARSE_ERROR),
        ("[]", "null", code::INVALID_REQUEST),
        (r#"{"id":1,"method":"m"}"#, "1", code::INVALID_REQUEST),
        (r#"{"jsonrpc":"2.0","id":null,"method":"m"}"#, "null", code::INVALID_REQUEST),
        (r#"{"jsonrpc":"2.0","id":"a","method":5}"#, "\"a\"", code::INVALID_REQUEST),
        (r#"{"jsonrpc":"2.0","id":2,"method":"m","params":[1]}"#, "2", code::INVALID_PARAMS),
    ] {
        let invalid = parse(text).unwrap_err();
        assert_eq!((invalid.id.to_string().as_str(), invalid.error.code()), (id, expected), "{text}");
    }
}

#[test]
fn a_marked_argument_is_written_to_its_header_and_checked_against_it() {
    let inner = json!({ "properties": { "zone": { "type": "integer", "x-mcp-header": "Zone" } } });
    let marks = Mark::all_in(&json!({ "properties": { "place": inner } }).into()).unwrap();
    let (call, mut headers) = (params(r#"{"arguments":{"place":{"zone":42}}}"#), HeaderMap::new());
    assert!(marks[0].check(&call, &headers).is_err());
    marks[0].write(&call, &mut headers);
    assert_eq!(headers["mcp-param-zone"], "42");
    headers.insert("mcp-param-zone", "42.0".parse().unwrap());
    assert_eq!(marks[0].check(&call, &headers), Ok(()));
}

#[test]
fn marks_in_the_wrong_place_or_form_are_refused() {
    let marked = |kind, name| json!({ "type": kind, "x-mcp-header": name });
    for properties in [
        json!({ "a": marked("string", "") }),
        json!({ "a": marked("string", "two words") }),
        json!({ "a": marked("number", "A") }),
        json!({ "a": marked("string", "A"), "b": marked("string", "a") }),
        json!({ "a": { "items": marked("string", "A") } }),
    ] {
        assert!(Mark::all_in(&json!({ "properties": properties }).into()).is_err(), "{properties}");
    }
}

#[test]
fn a_line_without_end_is_reported_before_it_ends() {
    let (mut decoder, chunk) = (LineDecoder::default(), vec![b'x'; 1 << 20]);
    let reported = (0..200).find_map(|_| decoder.next(&mut &chunk[..], 100));
    assert!(reported.unwrap().unwrap_err().is_endless);
}
