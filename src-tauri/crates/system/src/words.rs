//! Command lines as a person types them. On Windows a backslash is part of a path, and only `"` quotes.

use std::iter::repeat_n;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Posix,
    /// As the C runtime reads a line, which `cmd` and PowerShell both pass on.
    Windows,
}

impl Syntax {
    pub const NATIVE: Self = if cfg!(windows) { Self::Windows } else { Self::Posix };

    /// `None` if a quote is left open.
    pub fn split(self, line: &str) -> Option<Vec<String>> {
        match self {
            Self::Posix => shell_words::split(line).ok(),
            Self::Windows => split_windows(line),
        }
    }

    pub fn quote(self, word: &str) -> String {
        match self {
            Self::Posix => shell_words::quote(word).into_owned(),
            Self::Windows => quote_windows(word),
        }
    }

    pub fn join(self, words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
        words.into_iter().map(|word| self.quote(word.as_ref())).collect::<Vec<_>>().join(" ")
    }
}

pub fn split(line: &str) -> Option<Vec<String>> {
    Syntax::NATIVE.split(line)
}

pub fn quote(word: &str) -> String {
    Syntax::NATIVE.quote(word)
}

pub fn join(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    Syntax::NATIVE.join(words)
}

/// Backslashes mean something only before a quote: each pair is one, and an odd one makes the quote a character.
fn split_windows(line: &str) -> Option<Vec<String>> {
    let (mut words, mut word, mut is_quoted) = (Vec::new(), None::<String>, false);
    let mut backslashes = 0;
    for c in line.chars() {
        match c {
            ' ' | '\t' if !is_quoted => words.extend(word.take()),
            '"' => {
                let word = word.get_or_insert_default();
                word.truncate(word.len() - backslashes + backslashes / 2);
                if backslashes % 2 == 1 { word.push('"') } else { is_quoted = !is_quoted }
            }
            _ => word.get_or_insert_default().push(c),
        }
        backslashes = if c == '\\' { backslashes + 1 } else { 0 };
    }
    words.extend(word);
    (!is_quoted).then_some(words)
}

fn quote_windows(word: &str) -> String {
    if !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || r"-_.:/\=+~".contains(c)) {
        return word.to_owned();
    }
    let (mut quoted, mut backslashes) = (String::from('"'), 0);
    for c in word.chars() {
        if c == '"' {
            quoted.extend(repeat_n('\\', backslashes + 1));
        }
        backslashes = if c == '\\' { backslashes + 1 } else { 0 };
        quoted.push(c);
    }
    quoted.extend(repeat_n('\\', backslashes).chain(['"']));
    quoted
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_windows_line_keeps_its_backslashes_and_apostrophes() {
        for (line, words) in [
            (r"node C:\a\s.js", &["node", r"C:\a\s.js"][..]),
            (
                r#""C:\Program Files\n.exe"  \\host\share\ O'Neil"#,
                &[r"C:\Program Files\n.exe", r"\\host\share\", "O'Neil"],
            ),
            (r#"a "" "b \"c\"" "d\\""#, &["a", "", r#"b "c""#, r"d\"]),
        ] {
            assert_eq!(Syntax::Windows.split(line).unwrap(), words);
        }
        assert_eq!(Syntax::Windows.split(r#"a "b"#), None);
    }

    #[test]
    fn what_a_windows_shell_would_act_on_is_quoted() {
        assert_eq!(
            Syntax::Windows.join([r"C:\é\h.exe", "R&D", "a b", "@x"]),
            r#"C:\é\h.exe "R&D" "a b" "@x""#
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn joined_words_split_into_the_same(words in prop::collection::vec(r#"[a é&%'"\\]{0,6}"#, 0..4)) {
            for syntax in [Syntax::Posix, Syntax::Windows] {
                prop_assert_eq!(&syntax.split(&syntax.join(&words)).unwrap(), &words);
            }
        }
    }
}
