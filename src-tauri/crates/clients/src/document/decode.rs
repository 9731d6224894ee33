//! From a file's bytes to text, and back to the same bytes.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::Fault;

/// How a file was saved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Saved {
    charset: Charset,
    marked: bool,
    guessed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Charset {
    Utf32 { little_endian: bool },
    Other(&'static Encoding),
}

impl Default for Saved {
    fn default() -> Self {
        Self { charset: Charset::Other(UTF_8), marked: false, guessed: false }
    }
}

impl Saved {
    /// The code page of a file that is not Unicode and that nobody named.
    pub fn guess(self) -> Option<&'static str> {
        match self.charset {
            Charset::Other(encoding) if self.guessed => Some(encoding.name()),
            _ => None,
        }
    }

    /// None if the encoding lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let text = if self.marked { format!("\u{FEFF}{text}") } else { text.to_owned() };
        Some(match self.charset {
            Charset::Utf32 { little_endian } => {
                let bytes = if little_endian { u32::to_le_bytes } else { u32::to_be_bytes };
                text.chars().map(u32::from).flat_map(bytes).collect()
            }
            Charset::Other(it) if it == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Charset::Other(it) if it == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Charset::Other(encoding) => {
                let (bytes, _, lacks_one) = encoding.encode(&text);
                (!lacks_one).then(|| bytes.into_owned())?
            }
        })
    }
}

/// The text of a file, in whichever encoding it was saved.
pub fn decode_text(bytes: &[u8]) -> Result<String, Fault> {
    decode(bytes, None).map(|(text, _)| text)
}

/// A byte-order mark decides, then `named`, then what the bytes look like.
pub(crate) fn decode(bytes: &[u8], named: Option<&'static Encoding>) -> Result<(String, Saved), Fault> {
    let utf32 = |little_endian| Charset::Utf32 { little_endian };
    let (charset, mark_length) = match (bytes, Encoding::for_bom(bytes), named) {
        ([0xFF, 0xFE, 0, 0, ..], ..) => (utf32(true), 4),
        ([0, 0, 0xFE, 0xFF, ..], ..) => (utf32(false), 4),
        (_, Some((encoding, length)), _) => (Charset::Other(encoding), length),
        (_, _, Some(encoding)) => (Charset::Other(encoding), 0),
        // Every format here starts with ASCII, so the zeros show a wide encoding that has no mark.
        ([1..=0x7F, 0, 0, 0, ..], ..) => (utf32(true), 0),
        ([0, 0, 0, 1..=0x7F, ..], ..) => (utf32(false), 0),
        ([1..=0x7F, 0, ..], ..) => (Charset::Other(UTF_16LE), 0),
        ([0, 1..=0x7F, ..], ..) => (Charset::Other(UTF_16BE), 0),
        _ => return decode_unmarked(bytes),
    };
    let text = match charset {
        Charset::Utf32 { little_endian } => decode_utf32(&bytes[mark_length..], little_endian),
        Charset::Other(encoding) => decode_strictly(&bytes[mark_length..], encoding),
    };
    Ok((text?, Saved { charset, marked: mark_length > 0, guessed: false }))
}

fn decode_unmarked(bytes: &[u8]) -> Result<(String, Saved), Fault> {
    const SAMPLE_BYTES: usize = 64 << 10;
    let first_bad = match str::from_utf8(bytes) {
        Ok(text) => return Ok((text.to_owned(), Saved::default())),
        Err(error) => error.valid_up_to(),
    };
    let (good, bad) = bytes.utf8_chunks().fold((0, 0), |(good, bad), chunk| {
        (good + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), bad + chunk.invalid().len())
    });
    // Mostly good UTF-8 is damaged UTF-8: a code page would garble all the rest.
    let encoding = if good > bad {
        UTF_8
    } else {
        let start = bytes[..first_bad].iter().rposition(|&byte| byte < b'0').unwrap_or(0);
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&bytes[start..bytes.len().min(start + SAMPLE_BYTES)], false);
        detector.guess(None, Utf8Detection::Deny)
    };
    let saved = Saved { charset: Charset::Other(encoding), marked: false, guessed: true };
    Ok((decode_strictly(bytes, encoding)?, saved))
}

fn decode_strictly(bytes: &[u8], encoding: &'static Encoding) -> Result<String, Fault> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true).0 {
        DecoderResult::InputEmpty => Ok(text),
        _ => Err(not_text(&text, encoding.name())),
    }
}

fn decode_utf32(bytes: &[u8], little_endian: bool) -> Result<String, Fault> {
    let number = if little_endian { u32::from_le_bytes } else { u32::from_be_bytes };
    let mut text = String::new();
    for unit in bytes.chunks(4) {
        let c = unit.try_into().ok().map(number).and_then(char::from_u32);
        text.push(c.ok_or_else(|| not_text(&text, "UTF-32"))?);
    }
    Ok(text)
}

fn not_text(so_far: &str, encoding: &str) -> Fault {
    Fault::at(so_far, so_far.len(), format!("the bytes here are not {encoding} text"))
}
