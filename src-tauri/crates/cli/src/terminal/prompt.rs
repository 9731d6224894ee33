//! Asking the person, or reading what a script pipes in.

use std::io::{self, IsTerminal, Read, Write, stderr, stdin};

use holdgate_api::Secret;

use super::Tone;
use crate::failure::{Exit, Failure, Result};

const MAX_INPUT_BYTES: u64 = 64 << 20;

/// Whether there is a person to ask.
pub fn is_interactive() -> bool {
    stdin().is_terminal() && stderr().is_terminal()
}

/// Typed unseen at a terminal; otherwise the next line of stdin.
pub fn secret(label: &str) -> Result<Secret> {
    let text = if stdin().is_terminal() {
        rpassword::prompt_password(Tone::Plain.paint(&format!("{label}: "), &stderr()))?
    } else {
        next_line()?.unwrap_or_default()
    };
    match text.trim() {
        "" => Err(Failure::usage(
            format!("{label}: nothing was given."),
            "Type it at the prompt, or pipe it to stdin, one secret a line.",
        )),
        text => Ok(text.into()),
    }
}

/// One line, shown as it is typed. Empty at the end of input.
pub fn text(label: &str) -> Result<String> {
    let _ = write!(stderr(), "{}: ", Tone::Plain.paint(label, &stderr()));
    Ok(next_line()?.unwrap_or_default())
}

/// A yes or no question. Only for when [`is_interactive`].
pub fn confirm(question: &str, default: bool) -> Result<bool> {
    let answer = text(&format!("{question} [{}]", if default { "Y/n" } else { "y/N" }))?;
    Ok(if answer.is_empty() { default } else { matches!(answer.to_lowercase().as_str(), "y" | "yes") })
}

/// Asks before something that cannot be undone. A script is not asked.
pub fn make_sure(is_confirmed: bool, question: &str) -> Result {
    if is_confirmed || !is_interactive() || confirm(question, false)? {
        return Ok(());
    }
    super::note::line("Nothing was changed.");
    Err(Failure::silent(Exit::Failed))
}

/// The next line of stdin, without the spaces around it or a byte order mark.
pub fn next_line() -> io::Result<Option<String>> {
    let mut line = String::new();
    let read = stdin().read_line(&mut line)?;
    Ok((read > 0).then(|| line.trim_start_matches('\u{FEFF}').trim().to_owned()))
}

/// The bytes of a file, or of stdin for `-`.
pub fn file_or_stdin(path: &str) -> Result<Vec<u8>> {
    let read = |source: &mut dyn Read| {
        let mut bytes = Vec::new();
        source.take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    let (name, bytes) = match path {
        "-" => ("The input", read(&mut stdin())),
        _ => (path, std::fs::File::open(path).and_then(|mut file| read(&mut file))),
    };
    match bytes {
        Ok(bytes) if bytes.len() as u64 <= MAX_INPUT_BYTES => Ok(bytes),
        Ok(_) => Err(Failure::usage(format!("{name} is larger than 64 MiB."), "Give a smaller file.")),
        Err(error) => Err(Failure::usage(format!("{name} cannot be read: {error}."), "Check the path.")),
    }
}

/// The text of a file, or of stdin for `-`, in whichever encoding it was saved.
pub fn text_of(path: &str) -> Result<String> {
    holdgate_clients::decode_text(&file_or_stdin(path)?)
        .map_err(|fault| Failure::usage(format!("{path} is not text: {fault}"), "Save it as UTF-8."))
}
