//! Values of any length, in entries of at most 2,560 bytes (the limit on Windows).
//!
//! A short value is stored as it is. A long one goes into numbered parts in one of two slots, and the
//! entry itself says which slot and how many parts. A write fills the slot that is not in use and then
//! switches the entry, so that whenever it is cut short, the old value or the new one is whole.

use secrecy::zeroize::Zeroizing;
use secrecy::{ExposeSecret, SecretString};

use crate::{Error, Result};

pub(super) const PART_BYTES: usize = 2_400;
const POINTER_PREFIX: &str = "holdgate-parts:";
const POINTER_VERSION: &str = "1:";
const SLOTS: [&str; 2] = ["a", "b"];

/// A keyring's entries under one service, by user name.
pub(super) trait Entries {
    fn read(&mut self, user: &str) -> Result<Option<SecretString>>;
    fn write(&mut self, user: &str, value: &str) -> Result<()>;
    fn remove(&mut self, user: &str) -> Result<()>;
}

pub(super) fn get(entries: &mut impl Entries, name: &str) -> Result<Option<SecretString>> {
    let Some(head) = entries.read(name)? else { return Ok(None) };
    if !head.expose_secret().starts_with(POINTER_PREFIX) {
        return Ok(Some(head));
    }
    let damaged = || Error::DamagedEntry { name: name.to_owned() };
    let (slot, count) = parse_pointer(&head).ok_or_else(damaged)?;
    let mut value = Zeroizing::new(String::new());
    for index in 0..count {
        value.push_str(entries.read(&part_name(name, slot, index))?.ok_or_else(damaged)?.expose_secret());
    }
    Ok(Some(value.as_str().into()))
}

pub(super) fn set(entries: &mut impl Entries, name: &str, value: &SecretString) -> Result<()> {
    let value = value.expose_secret();
    // Some keyrings refuse an empty value, which is therefore stored as no parts.
    let fits = (1..=PART_BYTES).contains(&value.len()) && !value.starts_with(POINTER_PREFIX);
    if fits {
        entries.write(name, value)?;
        tidy(entries, name, &SLOTS);
        return Ok(());
    }

    let [mut free, mut used] = SLOTS;
    let head = match entries.read(name) {
        Err(Error::DamagedEntry { .. }) => None,
        read => read?,
    };
    if head.as_ref().and_then(parse_pointer).is_some_and(|(slot, _)| slot == free) {
        (free, used) = (used, free);
    }
    clear_slot(entries, name, free)?;
    let mut count = 0;
    let mut rest = value;
    while !rest.is_empty() {
        let (part, after) = rest.split_at(rest.floor_char_boundary(PART_BYTES));
        entries.write(&part_name(name, free, count), part)?;
        (rest, count) = (after, count + 1);
    }
    entries.write(name, &format!("{POINTER_PREFIX}{POINTER_VERSION}{free}:{count}"))?;
    tidy(entries, name, &[used]);
    Ok(())
}

pub(super) fn delete(entries: &mut impl Entries, name: &str) -> Result<()> {
    entries.remove(name)?;
    SLOTS.iter().try_for_each(|slot| clear_slot(entries, name, slot))
}

fn parse_pointer(head: &SecretString) -> Option<(&str, usize)> {
    let pointer = head.expose_secret().strip_prefix(POINTER_PREFIX)?.strip_prefix(POINTER_VERSION)?;
    let (slot, count) = pointer.split_once(':')?;
    Some((slot, count.parse().ok()?))
}

fn part_name(name: &str, slot: &str, index: usize) -> String {
    format!("{POINTER_PREFIX}{slot}{index}:{name}")
}

/// The new value is saved by now, so this cannot fail the write. What stays goes at the next one.
fn tidy(entries: &mut impl Entries, name: &str, slots: &[&str]) {
    if let Err(error) = slots.iter().try_for_each(|slot| clear_slot(entries, name, slot)) {
        tracing::warn!(name, %error, "the parts of an earlier value remain in the keyring");
    }
}

/// Removes the last part first, so that those which remain after a crash can still be found by counting.
fn clear_slot(entries: &mut impl Entries, name: &str, slot: &str) -> Result<()> {
    let mut count = 0;
    while entries.read(&part_name(name, slot, count))?.is_some() {
        count += 1;
    }
    (0..count).rev().try_for_each(|index| entries.remove(&part_name(name, slot, index)))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Has the size limit of Windows, and fails after `changes_left` changes.
    struct Fragile {
        entries: BTreeMap<String, String>,
        changes_left: usize,
    }

    impl Fragile {
        fn new() -> Self {
            Self { entries: BTreeMap::new(), changes_left: usize::MAX }
        }

        fn spend_change(&mut self) -> Result<()> {
            self.changes_left = self.changes_left.checked_sub(1).ok_or(Error::Locked)?;
            Ok(())
        }

        fn value(&mut self) -> Option<String> {
            get(self, "name").unwrap().map(|value| value.expose_secret().to_owned())
        }
    }

    impl Entries for Fragile {
        fn read(&mut self, user: &str) -> Result<Option<SecretString>> {
            Ok(self.entries.get(user).map(|value| value.as_str().into()))
        }

        fn write(&mut self, user: &str, value: &str) -> Result<()> {
            assert!((1..=2_560).contains(&value.len()));
            self.spend_change()?;
            self.entries.insert(user.to_owned(), value.to_owned());
            Ok(())
        }

        fn remove(&mut self, user: &str) -> Result<()> {
            self.spend_change()?;
            self.entries.remove(user);
            Ok(())
        }
    }

    fn any_value() -> impl Strategy<Value = String> {
        let repeated = ("[a-zé€😀]{1,3}", 0..4_000_usize).prop_map(|(text, times)| text.repeat(times));
        prop_oneof![4 => repeated, 1 => "[a-z]{0,3}", 1 => "holdgate-parts:1:[ab]:[0-3]"]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_write_cut_short_leaves_the_old_value_and_deleting_leaves_nothing(
            writes in prop::collection::vec((any_value(), 0..24_usize), 1..8),
        ) {
            let mut keyring = Fragile::new();
            let mut expected = None;
            for (value, changes) in writes {
                keyring.changes_left = changes;
                if set(&mut keyring, "name", &value.as_str().into()).is_ok() {
                    expected = Some(value);
                }
                prop_assert_eq!(&keyring.value(), &expected);
            }
            keyring.changes_left = usize::MAX;
            delete(&mut keyring, "name").unwrap();
            prop_assert!(keyring.entries.is_empty());
        }
    }

    #[test]
    fn a_missing_part_is_damage_that_a_new_value_mends() {
        let mut keyring = Fragile::new();
        let long = "x".repeat(3 * PART_BYTES);
        set(&mut keyring, "name", &long.as_str().into()).unwrap();
        keyring.entries.remove(&part_name("name", "a", 2)).unwrap();
        assert!(matches!(get(&mut keyring, "name"), Err(Error::DamagedEntry { .. })));

        set(&mut keyring, "name", &long.as_str().into()).unwrap();
        assert_eq!(keyring.value(), Some(long));
    }
}
