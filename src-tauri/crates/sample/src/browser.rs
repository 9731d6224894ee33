//! What a person and their browser do with a sign-in link.

use holdgate_net::{Http, NetSettings};
use reqwest::header::LOCATION;
use url::Url;

#[derive(Debug, thiserror::Error)]
pub enum ConsentError {
    #[error("The sign-in link is not valid: {0}")]
    Link(#[from] url::ParseError),
    #[error(transparent)]
    Network(#[from] holdgate_net::NetError),
    #[error("The sign-in did not go through: {}", holdgate_net::explain(.0))]
    Request(#[from] reqwest::Error),
    #[error("The consent page did not redirect")]
    NoRedirect,
}

/// Opens the consent page, presses "Allow" and follows the redirect. A deep link, which a browser would
/// hand to the desktop, is returned instead.
pub async fn consent(auth_url: &str) -> Result<Option<Url>, ConsentError> {
    let page = Url::parse(auth_url)?;
    let http = Http::new(&NetSettings::default())?;
    let browser = http.client(&page);
    browser.get(page.clone()).send().await?.error_for_status()?;
    let allowed = browser.post(page).form(&[("decision", "allow")]).send().await?.error_for_status()?;

    let location = allowed.headers().get(LOCATION).and_then(|value| value.to_str().ok());
    let back = Url::parse(location.ok_or(ConsentError::NoRedirect)?)?;
    if !matches!(back.scheme(), "http" | "https") {
        return Ok(Some(back));
    }
    http.client(&back).get(back).send().await?.error_for_status()?;
    Ok(None)
}
