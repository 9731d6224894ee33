//! A GET that follows redirects, with each step held to the same rules as the first.

use holdgate_net::{Http, explain, is_loopback, is_private_host, resolves_to_private};
use reqwest::Response;
use reqwest::header::LOCATION;
use url::Url;

const MOST_REDIRECTS: usize = 5;

/// What went wrong, worded to follow the name of what was asked.
pub(crate) type Cause = String;

pub(crate) struct Fetcher<'a> {
    http: &'a Http,
    /// The registry or server that the person chose. Only a private one may lead to a private address.
    chosen: Option<&'a Url>,
    allows: &'a (dyn Fn(&Url) -> bool + Sync),
}

impl<'a> Fetcher<'a> {
    pub fn new(http: &'a Http, chosen: Option<&'a Url>) -> Self {
        Self { http, chosen, allows: &|_| true }
    }

    pub fn within(self, allows: &'a (dyn Fn(&Url) -> bool + Sync)) -> Self {
        Self { allows, ..self }
    }

    pub async fn get(&self, mut url: Url) -> Result<Response, Cause> {
        for _ in 0..=MOST_REDIRECTS {
            let response = self.get_once(&url).await?;
            let location = response.headers().get(LOCATION).filter(|_| response.status().is_redirection());
            match location.and_then(|location| url.join(location.to_str().ok()?).ok()) {
                Some(next) => url = next,
                None => return Ok(response),
            }
        }
        Err("redirects without end".to_owned())
    }

    async fn get_once(&self, url: &Url) -> Result<Response, Cause> {
        let is_chosen = self.chosen.is_some_and(|chosen| chosen.origin() == url.origin());
        if !(url.scheme() == "https" || (url.scheme() == "http" && (is_chosen || is_loopback(url)))) {
            return Err("does not use https".to_owned());
        }
        if !(self.allows)(url) {
            return Err("is not on the allowlist".to_owned());
        }
        let may_be_private = match self.chosen {
            Some(chosen) => is_chosen || is_private_host(chosen) || resolves_to_private(chosen).await,
            None => false,
        };
        let request = match may_be_private {
            true => self.http.client(url).get(url.clone()),
            false => self.http.public_client(url).await.ok_or("leads to a private address")?.get(url.clone()),
        };
        request.send().await.map_err(|error| unreachable(&error))
    }
}

pub(crate) fn unreachable(error: &reqwest::Error) -> Cause {
    format!("cannot be reached ({})", explain(error).trim_end_matches('.'))
}

pub(crate) fn successful(response: Response) -> Result<Response, Cause> {
    let status = response.status();
    if status.is_success() { Ok(response) } else { Err(format!("answered {status}")) }
}

pub(crate) async fn body(mut response: Response, limit: usize) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(|error| unreachable(&error))? {
        bytes.extend_from_slice(&chunk);
        if bytes.len() > limit {
            return Err(format!("sent more than the limit of {limit} bytes"));
        }
    }
    Ok(bytes)
}
