//! The form in which a value is stored: printable ASCII, with no backslash and no space at either end.
//!
//! A GNOME keyring without a password is a text file, into which a value is written as it is, and from which
//! it is read as if it had been escaped. A line break even makes the whole file unreadable.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use secrecy::zeroize::Zeroizing;
use secrecy::{ExposeSecret, SecretString};
use serde::de::IgnoredAny;

use super::split::PART_BYTES;

/// A value without it is stored as it is, as all were by 0.1.0.
const PREFIX: &str = "holdgate-escaped:";
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'\\').add(b'%');

pub(super) fn encode(value: &SecretString) -> SecretString {
    let text = value.expose_secret();
    // A long value is split, and any of its spaces could come to stand at the end of a part.
    let keeps_spaces = text.len() <= PART_BYTES && text.trim() == text;
    let is_safe = |byte: u8| (byte.is_ascii_graphic() && byte != b'\\') || (byte == b' ' && keeps_spaces);
    if text.bytes().all(is_safe) && !text.starts_with(PREFIX) {
        return value.clone();
    }
    format!("{PREFIX}{}", utf8_percent_encode(text, ESCAPED)).into()
}

pub(super) fn decode(stored: SecretString) -> Option<SecretString> {
    match stored.expose_secret().strip_prefix(PREFIX) {
        Some(escaped) => Some(percent_decode_str(escaped).decode_utf8().ok()?.into_owned().into()),
        None => Some(stored),
    }
}

/// Whether 0.1.0 wrote this, and the keyring has misread it or will.
pub(super) fn is_at_risk(stored: &SecretString) -> bool {
    stored.expose_secret().contains(|c: char| c == '\\' || c.is_ascii_control())
}

/// 0.1.0 stored JSON. Where the keyring has resolved its escapes, and it is JSON no more, they are put back.
pub(super) fn mend(stored: SecretString) -> SecretString {
    let is_json = |text: &str| serde_json::from_str::<IgnoredAny>(text).is_ok();
    let mut mended = Zeroizing::new(String::new());
    for c in stored.expose_secret().chars() {
        match c {
            '\\' | '\n' | '\r' | '\t' => mended.extend(c.escape_default()),
            _ => mended.push(c),
        }
    }
    if !is_json(stored.expose_secret()) && is_json(&mended) { mended.as_str().into() } else { stored }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_value_is_stored_as_printable_ascii_and_comes_back(
            value in "(holdgate-escaped:)?([a-c%25 \\\\\n\r\t\0\"é😀]{0,12}|[a-c%25 ]{0,12})",
        ) {
            let stored = encode(&value.as_str().into());
            let text = stored.expose_secret();
            prop_assert!(text.is_ascii() && text.trim() == text);
            prop_assert!(!is_at_risk(&stored));
            let read = decode(stored).unwrap();
            prop_assert_eq!(read.expose_secret(), value);
        }
    }

    #[test]
    fn json_whose_escapes_were_resolved_is_mended_and_all_else_is_left() {
        let mended = |text: &str| mend(text.into()).expose_secret().to_owned();
        let sound = r#"{"pem":"one\ntwo","user":"CORP\\ann"}"#;
        assert_eq!(mended("{\"pem\":\"one\ntwo\",\"user\":\"CORP\\ann\"}"), sound);
        assert_eq!(mended(sound), sound);
        assert_eq!(mended("no\nJSON"), "no\nJSON");
    }
}
