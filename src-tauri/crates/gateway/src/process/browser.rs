//! Opens a link in the person's browser. The link comes from a server, so no shell ever sees it.

use std::path::Path;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;
use std::{env, io};

use tokio::process::Command;
use url::Url;

/// A launcher that fails does so at once. One that runs on is the browser itself.
const FAILURE_WINDOW: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
pub enum BrowserError {
    #[error("Only http and https links are opened")]
    NotWeb,
    #[error("There is no display to show a browser on")]
    NoDisplay,
    #[error("The browser did not start: {program}: {source}")]
    NotStarted { program: String, source: io::Error },
    #[error("The browser did not open: {program} ended with {status}")]
    Failed { program: String, status: ExitStatus },
}

pub async fn open_browser(link: &str) -> Result<(), BrowserError> {
    let url = Url::parse(link).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or(BrowserError::NotWeb)?;
    let launchers = match env::var("BROWSER") {
        Ok(choice) if !choice.trim().is_empty() => chosen_launchers(&choice),
        _ => system_launchers(),
    };
    let mut first_error = None;
    for launcher in launchers {
        match launch(&command_line(launcher, &url)).await {
            Ok(()) => return Ok(()),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or(BrowserError::NoDisplay))
}

/// By convention `BROWSER` is a list like `PATH`, and an entry may have arguments.
fn chosen_launchers(choice: &str) -> Vec<Vec<String>> {
    let words = |entry: &str| match holdgate_system::words::split(entry) {
        Some(words) if !words.is_empty() && !Path::new(entry).is_file() => words,
        _ => vec![entry.to_owned()],
    };
    choice.split(if cfg!(windows) { ';' } else { ':' }).filter(|entry| !entry.is_empty()).map(words).collect()
}

fn system_launchers() -> Vec<Vec<String>> {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let launchers: &[&[&str]] = if cfg!(windows) {
        &[&["rundll32.exe", "url.dll,FileProtocolHandler"]]
    } else if cfg!(target_os = "macos") {
        &[&["/usr/bin/open"]]
    } else if is_set("WSL_DISTRO_NAME") {
        &[&["rundll32.exe", "url.dll,FileProtocolHandler"], &["xdg-open"]]
    } else if is_set("DISPLAY") || is_set("WAYLAND_DISPLAY") {
        &[&["xdg-open"], &["gio", "open"]]
    } else {
        // xdg-open would start a text browser that nobody can see.
        &[]
    };
    launchers.iter().map(|words| words.iter().map(|&word| word.to_owned()).collect()).collect()
}

/// Only a whole argument `%s` stands for the link: inside `sh -c '… %s'` it would become shell code.
fn command_line(mut words: Vec<String>, url: &Url) -> Vec<String> {
    match words.iter_mut().skip(1).find(|word| *word == "%s") {
        Some(placeholder) => *placeholder = url.to_string(),
        None => words.push(url.to_string()),
    }
    words
}

async fn launch(words: &[String]) -> Result<(), BrowserError> {
    let program = words[0].clone();
    let mut command = Command::new(&program);
    command.args(&words[1..]).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    // Ctrl-C in the gateway's terminal must not close the browser.
    #[cfg(unix)]
    command.process_group(0);
    let ended = async { command.spawn()?.wait().await };
    match tokio::time::timeout(FAILURE_WINDOW, ended).await {
        Ok(Err(source)) => Err(BrowserError::NotStarted { program, source }),
        Ok(Ok(status)) if !status.success() => Err(BrowserError::Failed { program, status }),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_web_links_are_opened() {
        for link in ["file:///tmp/page.html", "javascript:alert(1)", "--help", "holdgate://oauth/callback"] {
            assert!(matches!(open_browser(link).await, Err(BrowserError::NotWeb)), "{link}");
        }
    }

    #[cfg(unix)]
    #[test]
    fn the_link_is_always_one_whole_argument() {
        let url = Url::parse("https://a.example/?x=$(id);y").unwrap();
        let lines: Vec<_> = chosen_launchers("'my browser' %s --new:other -c 'open %s'")
            .into_iter()
            .map(|words| command_line(words, &url))
            .collect();
        assert_eq!(
            lines,
            [vec!["my browser", url.as_str(), "--new"], vec!["other", "-c", "open %s", url.as_str()]]
        );
    }
}
