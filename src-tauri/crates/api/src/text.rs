//! Text from servers, made safe to look at.

use std::fmt::Write;

/// Spells out, as `<U+200B>`, each character that is invisible or that changes how its neighbours
/// are shown. Tabs and line feeds stay.
pub fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) {
            let _ = write!(shown, "<U+{:04X}>", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

fn is_hidden(c: char) -> bool {
    (c.is_control() && c != '\n' && c != '\t')
        || matches!(c,
            '\u{AD}' | '\u{34F}' | '\u{61C}' | '\u{115F}' | '\u{1160}' | '\u{17B4}' | '\u{17B5}' | '\u{180E}'
            | '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2060}'..='\u{206F}' | '\u{3164}'
            | '\u{FE00}'..='\u{FE0D}' | '\u{FEFF}' | '\u{FFA0}' | '\u{FFF9}'..='\u{FFFB}'
            | '\u{E0000}'..='\u{E0FFF}')
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_tags_and_direction_marks_are_spelled_out() {
        let shown = super::visible("a\u{1b}[2J\u{202E}b\u{E0041}\n日本");
        assert_eq!(shown, "a<U+001B>[2J<U+202E>b<U+E0041>\n日本");
    }
}
