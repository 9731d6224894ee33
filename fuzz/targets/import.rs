//! Clients' configuration files, and whatever is pasted into the field that adds a server.
#![no_main]

use std::sync::LazyLock;

use holdgate_api::Home;
use holdgate_clients::{Choices, Import, Machine, Reading, Source, drafts, parse_env_file};

static MACHINE: LazyLock<Machine> = LazyLock::new(|| Machine::current(&Home::at("unused")).unwrap());

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // `envFile`, `{file:…}` and `@path` make an import read other files, which a fuzzer must not.
    let ascii: Vec<u8> =
        data.iter().filter(|byte| byte.is_ascii_graphic()).map(u8::to_ascii_lowercase).collect();
    if ascii.contains(&b'@') || ascii.windows(4).any(|word| word == b"file") {
        return;
    }
    let _ = Source::from_bytes("file", data, Reading::default())
        .and_then(|source| Import::of_source(&MACHINE, source)?.plan(&[], &Choices::default()));
    if let Ok(text) = std::str::from_utf8(data) {
        let _ = drafts(text);
        let _ = parse_env_file(text);
    }
});
