//! Reads text through the escapes of URLs and of JSON, which may be nested.

/// JSON in a string in JSON in a string has this many before a quote.
const MOST_BACKSLASHES: usize = 7;

/// What a secret that starts here can start with.
pub(super) fn first_bytes(text: &[u8]) -> impl Iterator<Item = u8> {
    let escaped = percent(text).map(|(byte, _)| byte).or_else(|| {
        let (char, _) = backslashed(text)?;
        char.encode_utf8(&mut [0; 4]).bytes().next()
    });
    text.first().copied().into_iter().chain(escaped)
}

/// How much of `text` spells how much of `secret`: taken as it is, and through its escapes.
pub(super) fn shared_starts(text: &[u8], secret: &[u8]) -> [(usize, usize); 2] {
    let literal = text.iter().zip(secret).take_while(|(a, b)| a == b).count();
    let (mut read, mut matched) = (0, 0);
    while let Some((length, spelled)) = step(&text[read..], &secret[matched..]) {
        (read, matched) = (read + length, matched + spelled);
    }
    [(literal, literal), (read, matched)]
}

fn step(text: &[u8], secret: &[u8]) -> Option<(usize, usize)> {
    let (&first, &wanted) = (text.first()?, secret.first()?);
    if let Some((_, length)) = percent(text).filter(|(byte, _)| *byte == wanted) {
        return Some((length, 1));
    }
    if wanted == b'\\' {
        return text.starts_with(br"\\").then_some((2, 1)).or((first == wanted).then_some((1, 1)));
    }
    if let Some((char, length)) = backslashed(text) {
        let is_wanted = secret.starts_with(char.encode_utf8(&mut [0; 4]).as_bytes());
        return is_wanted.then_some((length, char.len_utf8()));
    }
    (first == wanted || (first, wanted) == (b'+', b' ')).then_some((1, 1))
}

fn hex(digits: &[u8]) -> Option<u16> {
    digits
        .iter()
        .try_fold(0, |sum, digit| Some(sum * 16 + u16::try_from(char::from(*digit).to_digit(16)?).ok()?))
}

/// `%2F`, or `%252F` in a URL that is a parameter of another.
fn percent(text: &[u8]) -> Option<(u8, usize)> {
    let byte = |at: usize| u8::try_from(hex(text.get(at..at + 2)?)?).ok();
    let once = text.starts_with(b"%").then(|| byte(1)).flatten()?;
    Some(byte(3).filter(|_| once == b'%').map_or((once, 3), |twice| (twice, 5)))
}

fn backslashed(text: &[u8]) -> Option<(char, usize)> {
    let run = text.iter().take(MOST_BACKSLASHES).take_while(|byte| **byte == b'\\').count();
    let unit = |at: usize| hex(text.get(at..at + 4)?);
    let char = match text.get(run).filter(|_| run > 0)? {
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'u' => {
            let units = [unit(run + 1)?, unit(2 * run + 6).unwrap_or(0)];
            let char = char::decode_utf16(units).next()?.ok()?;
            return Some((char, (run + 5) * char.len_utf16()));
        }
        other if other.is_ascii_punctuation() => char::from(*other),
        _ => return None,
    };
    Some((char, run + 1))
}

/// The length of the JSON string that `json` starts with, quotes included.
pub(super) fn string_length(json: &[u8]) -> usize {
    let mut at = 1;
    while let Some(found) = json.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        at += found;
        if json[at] == b'"' {
            return at + 1;
        }
        at += 2;
    }
    json.len()
}
