//! Parts of a long text. Offsets and limits count characters, so no part ends inside one.

/// How much is shown on each side of a match in a line that is too long to show whole.
const AROUND_A_MATCH: usize = 200;

#[derive(Debug, PartialEq)]
pub struct Page {
    pub text: String,
    pub next_offset: Option<usize>,
}

pub fn at(text: &str, offset: usize, limit: usize) -> Page {
    let rest = &text[byte_of(text, offset)..];
    let end = byte_of(rest, limit);
    Page { text: rest[..end].to_owned(), next_offset: (end < rest.len()).then_some(offset + limit) }
}

/// The lines from `offset` on that hold `find`, as many as fit, and at least one.
pub fn lines_with(text: &str, find: &str, offset: usize, limit: usize) -> Page {
    let (mut from, mut room, mut found) = (byte_of(text, offset), limit, Vec::new());
    while let Some(start) = text[from..].find(find).map(|at| from + at) {
        let (first, last) = excerpt(text, from, start, start + find.len(), limit);
        let length = text[first..last].chars().count();
        if length > room && !found.is_empty() {
            return Page { text: found.join("\n"), next_offset: Some(text[..first].chars().count()) };
        }
        found.push(&text[first..last]);
        (from, room) = (last, room.saturating_sub(length + 1));
    }
    Page { text: found.join("\n"), next_offset: None }
}

/// The line around a match, not before `from`. Of a line that would not fit, the match's surroundings.
fn excerpt(text: &str, from: usize, start: usize, end: usize, limit: usize) -> (usize, usize) {
    let reach = |most: usize| {
        let in_line = |c: &char| *c != '\n';
        let before = text[from..start].chars().rev().take(most).take_while(in_line);
        let after = text[end..].chars().take(most).take_while(in_line);
        (start - before.map(char::len_utf8).sum::<usize>(), end + after.map(char::len_utf8).sum::<usize>())
    };
    let (first, last) = reach(limit);
    let fits = text[first..last].chars().count() <= limit;
    if fits { (first, last) } else { reach(AROUND_A_MATCH.min(limit / 4)) }
}

fn byte_of(text: &str, characters: usize) -> usize {
    let mut rest = text.chars();
    characters.checked_sub(1).and_then(|last| rest.nth(last));
    text.len() - rest.as_str().len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn all(page: impl Fn(usize) -> Page) -> Vec<String> {
        std::iter::successors(Some(page(0)), |last| last.next_offset.map(&page)).map(|it| it.text).collect()
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn pages_add_up_to_the_text(text in "[aß日🙂\n]{0,60}", limit in 1..20usize) {
            let pages = all(|offset| at(&text, offset, limit));
            prop_assert!(pages.iter().all(|page| page.chars().count() <= limit));
            prop_assert_eq!(pages.concat(), text);
        }

        #[test]
        fn each_line_with_the_text_is_found_once(lines in prop::collection::vec("[aß🙂]{0,8}", 0..20)) {
            let found = all(|offset| lines_with(&lines.join("\n"), "ß🙂", offset, 12));
            let holding: Vec<_> = lines.iter().filter(|line| line.contains("ß🙂")).cloned().collect();
            prop_assert_eq!(found.join("\n"), holding.join("\n"));
        }
    }

    #[test]
    fn of_one_endless_line_the_surroundings_are_shown() {
        let text = format!("{0}needle{0}needle{0}", "ü".repeat(5000));
        let around = format!("{0}needle{0}", "ü".repeat(AROUND_A_MATCH));
        let page = Page { text: format!("{around}\n{around}"), next_offset: None };
        assert_eq!(lines_with(&text, "needle", 0, 1000), page);
    }
}
