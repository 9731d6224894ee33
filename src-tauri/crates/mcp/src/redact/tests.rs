use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use serde_json::json;

use super::*;

fn hiding(secret: &str) -> Redactor {
    Redactor::new(&[Sensitive { text: secret.into(), is_certain: true }])
}

#[test]
fn a_secret_is_found_in_each_spelling() {
    let redactor = hiding("p@ss/w\"ö rd😀");
    for spelled in [
        "p@ss/w\"ö rd😀",
        "p%40ss%2Fw%22%C3%B6%20rd%F0%9F%98%80",
        "p%40ss/w%22%c3%b6+rd%f0%9f%98%80",
        "p%2540ss%252Fw%2522%25C3%25B6%2520rd%25F0%259F%2598%2580",
        r#"p@ss\/w\"\u00f6 rd\ud83d\ude00"#,
        r#"\\u0070@ss/w\\\"ö rd\\ud83d\\ude00"#,
    ] {
        assert_eq!(redactor.text(&format!("got {spelled}.")), "got ****.", "{spelled}");
    }
}

#[test]
fn a_secret_that_has_escapes_of_its_own_is_found() {
    let secret = r"a%25b\\c\n%41";
    for spelled in [secret, &json!(secret).to_string()] {
        assert_eq!(hiding(secret).text(spelled).trim_matches('"'), MASK);
    }
}

#[test]
fn a_start_is_hidden_if_it_is_long_or_was_cut() {
    let redactor = hiding("0123456789abcdefghijklmnopqrstuvwxyz");
    assert_eq!(redactor.text("key 0123456789a… or 01234567..."), "key ****… or ****...");
    assert_eq!(redactor.text("key 0123456789abcdefghijklmnop"), "key ****");
    assert_eq!(redactor.text("order 0123456789 failed"), "order 0123456789 failed");
}

#[test]
fn each_line_of_a_key_is_hidden_alone() {
    assert_eq!(
        hiding("BEGIN\nfirst-line-of-the-key\nsecond-line-of-the-key\n").text("second-line-of-the-key"),
        MASK
    );
}

#[test]
fn the_parts_of_a_header_are_hidden() {
    let basic = format!("Basic {}", BASE64_STANDARD.encode("ann:hunter22"));
    let headers = [
        ("authorization", &*basic),
        ("cookie", "a=1; sid=cookie-value"),
        ("x-key", "Key own-token"),
        ("accept", "text/plain"),
    ];
    let headers = headers.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
    let redactor = Redactor::new(&Sensitive::in_headers(&headers.into_iter().collect()));
    assert_eq!(redactor.text("hunter22 cookie-value own-token text/plain"), "**** **** **** text/plain");
    assert_eq!(redactor.certain_only().text("hunter22 own-token"), "**** own-token");
}

#[test]
fn json_without_a_secret_keeps_its_bytes_and_a_broken_string_hides_nothing() {
    let parse = |text: &'static str| Json::parse(text.into()).unwrap();
    let plain = parse(r#"{ "a" : "\u00e9\\", "n": 1.0 }"#);
    assert_eq!(hiding("hunter22").json(&plain), plain);
    assert!(!hiding("hunter22").json(&parse(r#"["\ud83d hunter22"]"#)).mentions("hunter22"));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_secret_outlives_nested_json(secret in "[!-~]{4}[ -~äß€\n]{2,40}[!-~]{2}", around in "[ -~]{0,8}") {
        let said = json!({ "sent": format!("{around}{secret}{around}"), secret.clone(): [json!(secret).to_string()] });
        let clean: serde_json::Value = hiding(&secret).json(&said.into()).decode().unwrap();
        prop_assert!(!clean["sent"].as_str().unwrap().contains(&secret));
        prop_assert!(clean[MASK][0].as_str().unwrap().contains(MASK));
    }

    #[test]
    fn no_secret_outlives_base64(secret in "[!-~]{8,40}", before in "[a-z:]{0,5}", after in "[a-z]{0,5}") {
        for alphabet in [BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD] {
            let encoded = alphabet.encode(format!("{before}{secret}{after}"));
            let left = hiding(&secret).text(&encoded).replace(MASK, "");
            prop_assert!(left.len() <= (before.len() + after.len()) * 4 / 3 + 6, "{left}");
        }
    }

    #[test]
    fn any_text_can_be_read(text in r"([%\\u25dD8a]|\PC){0,40}") {
        prop_assert!(!hiding("%25\\ud8a").text(&text).contains("%25\\ud8a"));
    }
}
