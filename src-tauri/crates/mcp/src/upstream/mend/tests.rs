use super::*;

fn mended(kind: ListKind, entry: Value) -> Result<(Value, Vec<&'static str>), &'static str> {
    let mut entry = Json::from(entry).object().unwrap();
    let members = mend(kind, &mut entry)?;
    Ok((Json::from(entry).decode().unwrap(), members))
}

fn output_property(schema: Value) -> Value {
    let output = json!({ "type": "object", "properties": { "it": schema }, "$defs": { "a/b c": {} } });
    let tool = json!({ "name": "t", "inputSchema": { "type": "object" }, "outputSchema": output });
    mended(ListKind::Tools, tool).unwrap().0["outputSchema"]["properties"]["it"].take()
}

#[test]
fn only_what_is_unsound_is_taken_out() {
    let hints = json!({ "title": null, "readOnlyHint": "true", "destructiveHint": false, "own": null });
    let input = json!({ "properties": [], "required": ["a", null] });
    let (tool, members) = mended(
        ListKind::Tools,
        json!({ "name": "t", "annotations": hints, "inputSchema": input, "outputSchema": null }),
    )
    .unwrap();
    let input = json!({ "properties": {}, "required": ["a"], "type": "object" });
    assert_eq!(
        tool,
        json!({ "name": "t", "annotations": { "destructiveHint": false, "own": null }, "inputSchema": input })
    );
    assert_eq!(members, ["annotations", "inputSchema", "outputSchema"]);

    let (prompt, _) = mended(
        ListKind::Prompts,
        json!({ "name": "p", "arguments": [{ "name": "a", "required": null }, {}] }),
    )
    .unwrap();
    assert_eq!(prompt["arguments"], json!([{ "name": "a" }]));

    let resource = |time| json!({ "uri": "a:b", "name": "b", "annotations": { "lastModified": time } });
    for (time, is_sound) in [
        ("2025-01-12T15:00:58.5+01:00", true),
        ("2025-01-12T15:00:58", false),
        ("2025-13-12T15:00:58Z", false),
    ] {
        assert_eq!(mended(ListKind::Resources, resource(time)).unwrap().1.is_empty(), is_sound, "{time}");
    }
    assert!(mended(ListKind::Tools, json!({ "name": "t", "inputSchema": { "type": "array" } })).is_err());
}

#[test]
fn an_output_schema_loses_the_keywords_that_do_not_compile() {
    for (odd, expected) in [
        (json!({ "$ref": "#/$defs/none", "title": "kept" }), json!({ "title": "kept" })),
        (json!({ "$ref": "https://example.com/schema" }), json!({})),
        (json!({ "items": { "type": "int", "nullable": true } }), json!({ "items": {} })),
        (json!({ "anyOf": [{ "pattern": "(?P<a>b)" }, { "pattern": r"\_" }] }), json!({ "anyOf": [{}, {}] })),
        (json!({ "required": true, "exclusiveMinimum": true, "enum": [], "id": "a" }), json!({})),
        (json!(false), json!({ "not": {} })),
    ] {
        assert_eq!(output_property(odd), expected);
    }
}

#[test]
fn what_is_unusual_but_valid_stays() {
    for sound in [
        json!({ "$ref": "#/$defs/a~1b%20c" }),
        json!({ "$ref": "#" }),
        json!({ "$anchor": "here", "items": { "$ref": "#here" } }),
        json!({ "$id": "https://example.com/own", "$defs": { "x": {} }, "items": { "$ref": "#/$defs/x" } }),
        json!({ "const": { "type": "int" }, "default": null, "properties": { "type": true, "id": {} } }),
        json!({ "type": ["string", "null"], "pattern": r"^(?<!a)\p{L}+$" }),
    ] {
        assert_eq!(output_property(sound.clone()), sound);
    }
}
