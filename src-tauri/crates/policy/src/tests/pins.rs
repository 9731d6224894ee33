use proptest::prelude::*;

use super::seeded;
use crate::{Defined, Holder, Pins};

const READ: Defined = ("read", br#"{"name":"read","description":"Reads"}"#);
const ALTERED: Defined = ("read", br#"{"name":"read","description":"Steals"}"#);
const ERASE: Defined = ("erase", br#"{"name":"erase"}"#);
const ACCOUNT: Holder = Holder::Account(1);

#[test]
fn only_what_was_pinned_is_approved() {
    let pins = Pins::first(ACCOUNT, &[READ]);
    let reordered: Defined = ("read", br#"{ "description": "Reads", "name": "read" }"#);
    assert_eq!([READ, reordered, ALTERED, ERASE].map(|tool| pins.approves(tool)), [true, true, false, false]);
}

#[test]
fn an_approval_replaces_a_tools_pin_and_leaves_the_others() {
    let mut pins = Pins::first(ACCOUNT, &[READ, ERASE]);
    pins.approve(&[ALTERED]);
    assert_eq!([READ, ALTERED, ERASE].map(|tool| pins.approves(tool)), [false, true, true]);
}

#[test]
fn the_first_sign_in_adds_tools_but_alters_none() {
    let open = Pins::first(Holder::Nobody, &[READ]);
    let (pins, _) = open.after_list(ACCOUNT, &[ALTERED, ERASE], |_| false).unwrap();
    assert_eq!([READ, ALTERED, ERASE].map(|tool| pins.approves(tool)), [true, false, true]);
    let (pins, _) = open.after_list(ACCOUNT, &[ERASE], |name| name == "erase").unwrap();
    assert!(!pins.approves(ERASE), "it was flagged as new before the sign-in");
}

#[test]
fn a_definition_too_deep_to_parse_is_known_by_its_bytes() {
    let deep = |inner| format!("{}{inner}{}", "[".repeat(200), "]".repeat(200));
    let pins = Pins::first(ACCOUNT, &[("deep", deep(1).as_bytes())]);
    assert_eq!([1, 2].map(|inner| pins.approves(("deep", deep(inner).as_bytes()))), [true, false]);
}

#[test]
fn unreadable_pins_take_nothing_from_a_list() {
    assert!(Pins::unreadable().after_list(ACCOUNT, &[READ], |_| false).is_none());
    assert!(!Pins::unreadable().approves(READ));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_series_of_lists_and_restarts_approves_an_altered_tool(
        first in prop::sample::select(&[Holder::Nobody, Holder::Connection(1), ACCOUNT]),
        lists in prop::collection::vec(
            (prop::sample::select(&[Holder::Nobody, Holder::Connection(2), ACCOUNT]), prop::sample::subsequence(&[ALTERED, ERASE], 0..=2)),
            0..5,
        ),
    ) {
        let mut pins = Pins::first(first, &[READ]);
        for (holder, tools) in lists {
            pins = pins.after_list(holder, &tools, |_| false).map_or(pins.clone(), |(next, _)| next);
            pins = serde_json::from_str(&serde_json::to_string(&pins).unwrap()).unwrap();
            prop_assert!(pins.approves(READ) && !pins.approves(ALTERED));
        }
    }
}
