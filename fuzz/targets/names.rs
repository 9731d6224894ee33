//! Tool names on `/mcp`. The first line of the input is a server's name, and each other line a tool's.
#![no_main]

use std::collections::BTreeSet;

use holdgate_policy::{Prefix, SEPARATOR};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut lines = text.split('\n');
    let prefix = Prefix::plain(lines.next().unwrap_or_default());
    let tools = Vec::from_iter(BTreeSet::from_iter(lines));
    let publics = prefix.public_names(&tools);

    assert_eq!(BTreeSet::from_iter(&publics).len(), tools.len());
    for public in &publics {
        assert!(public.len() <= 48 && public.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'));
        assert!(prefix.forms().contains(&public.split_once(SEPARATOR).unwrap().0));
    }
});
