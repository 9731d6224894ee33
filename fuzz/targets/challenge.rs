//! What a server or a browser sends during a sign-in: `WWW-Authenticate`, and the redirect's URL.
#![no_main]

use holdgate_oauth::{Callback, Challenge};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let challenge = Challenge::parse(text.split('\n'));
    assert!(challenge.scopes.iter().all(|scope| !scope.is_empty() && !scope.contains(' ')));
    let _ = Callback::parse(text);
});
