//! The words in a tool's definition, and in a query.

const MOST_TERMS: usize = 24;
/// They say nothing about a tool, but are rare enough in short descriptions to sway the ranking.
const FILLERS: &str = "a an and any are as at be by can do does for from how i in into is it its me my of on or our \
                       please some that the their them there these this to us we what when where which who with you your";

/// Parts `snake_case`, `camelCase` and `HTTPServer` into words, and keeps a mixed-case word whole as well, so
/// that "github" finds "GitHub". A character of a script without spaces is a word of its own.
pub fn split_words(text: &str) -> String {
    let mut words = String::with_capacity(text.len());
    for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
        let chars: Vec<char> = word.chars().collect();
        let mut is_mixed = false;
        for (at, &c) in chars.iter().enumerate() {
            let before = at.checked_sub(1).map(|before| chars[before]);
            let ends_acronym =
                chars.get(at + 1).is_some_and(|next| next.is_lowercase()) && chars.len() > at + 2;
            let is_hump =
                c.is_uppercase() && before.is_some_and(|before| !before.is_uppercase() || ends_acronym);
            is_mixed |= is_hump;
            if is_hump || is_unspaced(c) || before.is_some_and(is_unspaced) {
                words.push(' ');
            }
            words.push(c);
        }
        words.push(' ');
        if is_mixed {
            words.extend([word, " "]);
        }
    }
    words
}

fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{3040}'..='\u{30FF}' | '\u{3400}'..='\u{9FFF}')
}

/// Each term is quoted, so that nothing a person types is read as FTS5's own syntax.
pub fn terms(query: &str) -> Vec<String> {
    let start: String = query.chars().take(2000).collect();
    let words = split_words(&start).to_lowercase();
    let mut words: Vec<&str> = words.split_whitespace().collect();
    let is_filler = |word: &&str| FILLERS.split(' ').any(|filler| filler == *word);
    if !words.iter().all(is_filler) {
        words.retain(|word| !is_filler(word));
    }
    let mut seen = std::collections::HashSet::new();
    words
        .into_iter()
        .filter(|word| seen.insert(*word))
        .take(MOST_TERMS)
        .map(|word| format!("\"{word}\""))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_split_into_words() {
        let words = |text| split_words(text).split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(words("read_textFile"), "read text File textFile");
        assert_eq!(words("HTTPServer URLs"), "HTTP Server HTTPServer URLs");
        assert_eq!(words("読むfile"), "読 む file");
    }
}
