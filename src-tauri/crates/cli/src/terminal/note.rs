//! Stderr: remarks for the person, which a script does not read. Failing to write one is no failure.

use std::io::{Write, stderr};

use super::Tone;

pub fn line(text: impl AsRef<str>) {
    let _ = writeln!(stderr(), "{}", Tone::Plain.paint(text.as_ref(), &stderr()));
}

pub fn warning(text: impl AsRef<str>) {
    labelled(Tone::Warning, "warning:", text);
}

pub fn labelled(tone: Tone, label: &str, text: impl AsRef<str>) {
    let _ = write!(stderr(), "{} ", tone.paint(label, &stderr()));
    line(text);
}
