//! `holdgate://` links. An account has one handler for them however many homes it runs, so each app leaves a
//! note of its home, and a link goes to the home that waits for its `state`.

use std::path::PathBuf;
use std::time::Duration;
use std::{fs, io};

use holdgate_api::client::{Client, is_running};
use holdgate_api::{DEEP_LINK_REDIRECT, Home, SignInList};
use url::Url;

use crate::action::Request;
use crate::identity;

pub const SCHEME: &str = "holdgate";
const PATIENCE: Duration = Duration::from_secs(5);

/// The end of a sign-in. Its content is for the gateway to judge.
pub struct Link(Url);

impl Link {
    pub fn parse(text: &str) -> Option<Self> {
        let url = Url::parse(text).ok()?;
        let target = url[..url::Position::AfterPath].trim_end_matches('/');
        target.eq_ignore_ascii_case(DEEP_LINK_REDIRECT).then_some(Self(url))
    }

    /// Any other link can only open the window.
    pub fn request(text: &str) -> Request {
        Self::parse(text)
            .map_or(Request::OpenWindow(None), |link| Request::CompleteSignIn(link.0.as_str().into()))
    }

    /// The running home that waits for this link. Failing that, one that can say that none does.
    pub async fn home(&self, usual: Home) -> Home {
        let mut homes = announced_homes();
        homes.retain(|home| *home != usual);
        if is_running(&usual) {
            homes.insert(0, usual.clone());
        }
        if homes.len() > 1 {
            for home in &homes {
                if tokio::time::timeout(PATIENCE, self.is_awaited_in(home)).await == Ok(true) {
                    return home.clone();
                }
            }
        }
        homes.into_iter().next().unwrap_or(usual)
    }

    async fn is_awaited_in(&self, home: &Home) -> bool {
        let Ok(client) = Client::new(home.clone()) else { return false };
        let Ok(list) = client.get::<SignInList>(&["sign-ins"]).await else { return false };
        let mut pending = list.sign_ins.iter().filter_map(|sign_in| Url::parse(&sign_in.auth_url).ok());
        pending.any(|url| state_of(&url) == state_of(&self.0))
    }
}

fn state_of(url: &Url) -> Option<String> {
    url.query_pairs().find(|(name, _)| name == "state").map(|(_, state)| state.into_owned())
}

/// The note that a home takes links. Dropping it takes the note away.
pub struct Announcement(PathBuf);

impl Announcement {
    pub fn new(home: &Home) -> io::Result<Self> {
        let folder = notes_folder().ok_or(io::ErrorKind::NotFound)?;
        fs::create_dir_all(&folder)?;
        let note = folder.join(identity::of(home));
        fs::write(&note, home.path().to_str().ok_or(io::ErrorKind::InvalidFilename)?)?;
        Ok(Self(note))
    }
}

impl Drop for Announcement {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

fn notes_folder() -> Option<PathBuf> {
    dirs::cache_dir().map(|cache| cache.join("holdgate-desktop").join("homes"))
}

fn announced_homes() -> Vec<Home> {
    let notes = notes_folder().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten().flatten();
    notes.filter_map(|note| fs::read_to_string(note.path()).ok()).map(Home::at).filter(is_running).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_callback_reaches_the_gateway() {
        for link in ["holdgate://oauth/callback?code=c&state=s", "holdgate://oauth/callback/?error=x#_=_"] {
            assert_eq!(Link::request(link), Request::CompleteSignIn(link.into()));
        }
        for link in
            ["holdgate://oauth/callback2?code=c", "holdgate://a@oauth/callback", "https://oauth/callback", ""]
        {
            assert_eq!(Link::request(link), Request::OpenWindow(None), "{link}");
        }
    }
}
