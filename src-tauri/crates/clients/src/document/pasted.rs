//! Mends what copying from a README, a chat or a word processor does to a snippet. Each repair keeps the
//! lines and columns, so that a fault that remains is reported where the person sees it.

/// The code blocks of a Markdown text, each with blank lines in place of what came before it.
pub(crate) fn code_blocks(text: &str) -> Vec<String> {
    const MOST_BLOCKS: usize = 32;
    let mut blocks = Vec::new();
    let mut open: Option<String> = None;
    for (number, line) in text.lines().enumerate() {
        let is_fence = ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence));
        match (&mut open, is_fence) {
            (None, true) if blocks.len() < MOST_BLOCKS => open = Some("\n".repeat(number + 1)),
            (None, _) => {}
            (Some(_), true) => blocks.extend(open.take()),
            (Some(block), false) => block.extend([line, "\n"]),
        }
    }
    blocks.extend(open.filter(|block| !block.trim().is_empty()));
    blocks
}

/// Straightens curly quotes that delimit text. Outside text it also blanks odd spaces and the dots that
/// stand for "your other servers".
pub(crate) fn plain_punctuation(text: &str) -> String {
    let is_curly = |c| matches!(c, '“' | '”' | '„' | '＂');
    let mut mended = String::with_capacity(text.len());
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            _ if c == '"' || is_curly(c) => {
                mended.push('"');
                while let Some(inner) = chars.next_if(|&inner| inner != '\n') {
                    if inner == '"' || (is_curly(c) && is_curly(inner)) {
                        mended.push('"');
                        break;
                    }
                    mended.push(inner);
                    mended.extend(chars.next_if(|_| inner == '\\'));
                }
            }
            '.' if chars.clone().take(2).eq(['.', '.']) => {
                chars.nth(1);
                mended.push_str("   ");
                mended.extend(chars.next_if_eq(&',').map(|_| ' '));
            }
            '…'
            | '\u{A0}'
            | '\u{2000}'..='\u{200D}'
            | '\u{202F}'
            | '\u{3000}'
            | '\u{FEFF}'
            | '\u{1A}'
            | '\0' => {
                mended.push(' ');
            }
            '‘' | '’' => mended.push('\''),
            _ => mended.push(c),
        }
    }
    mended
}

/// What would close or complete a piece of JSON that was cut out of a larger file.
pub(super) enum Fragment {
    /// `"name": { … },` without the braces around it. They add one line in front.
    Members(String),
    /// `{ … },` with the comma that followed it.
    Object(String),
}

pub(super) fn fragment(text: &str) -> Option<Fragment> {
    match first_line(text).chars().next()? {
        '{' => text.trim_end().strip_suffix([',', ';']).map(|object| Fragment::Object(object.to_owned())),
        '"' | '\'' => Some(Fragment::Members(format!("{{\n{text}\n}}"))),
        _ => None,
    }
}

/// The first line that is neither blank nor a line comment.
pub(super) fn first_line(text: &str) -> &str {
    let mut lines = text.lines().map(str::trim);
    lines
        .find(|line| !line.is_empty() && !line.starts_with('#') && !line.starts_with("//"))
        .unwrap_or_default()
}
