//! An entry's OAuth client, scopes and resource, wherever its client keeps them.

use holdgate_api::{AuthType, GrantType, OAuthSettings};

use super::draft::Draft;
use super::variables::Filler;
use crate::document::Node;
use crate::document::fields::{Fields, Invalid};

const BLOCKS: [&str; 2] = ["oauth", "auth"];
const CLIENT_ID: [&str; 2] = ["client_id", "oauth_client_id"];
const CLIENT_SECRET: [&str; 2] = ["client_secret", "oauth_client_secret"];
const RESOURCE: [&str; 2] = ["resource", "oauth_resource"];
const SCOPES: [&str; 3] = ["scopes", "scope", "oauth_scopes"];
const REDIRECT: [&str; 2] = ["redirect_uri", "callback_url"];
const PORT: [&str; 3] = ["callback_port", "oauth_callback_port", "redirect_port"];
const GRANT: [&str; 2] = ["grant_type", "flow"];
const OTHERS: [&str; 6] =
    ["client_secret_key", "authorization_url", "token_url", "callback_path", "audiences", "prompt"];

pub(super) fn keys() -> impl Iterator<Item = &'static str> {
    let lists: [&[&str]; 9] =
        [&BLOCKS, &CLIENT_ID, &CLIENT_SECRET, &RESOURCE, &SCOPES, &REDIRECT, &PORT, &GRANT, &OTHERS];
    lists.concat().into_iter()
}

pub(super) fn blocks(entry: &Node) -> impl Iterator<Item = &Node> {
    BLOCKS.iter().filter_map(|name| entry.field(name))
}

pub(super) fn read(entry: &Node, draft: &mut Draft, filler: &mut Filler) -> Result<(), Invalid> {
    for holder in [entry].into_iter().chain(blocks(entry)) {
        read_oauth(Fields(holder), &mut draft.oauth)?;
        if let Some(name) = Fields(holder).text(&["client_secret_key"])? {
            draft.oauth.client_secret = Some(filler.variable(&name).into());
        }
    }
    if blocks(entry).any(|block| block.flag() == Some(false)) {
        (draft.oauth, draft.rest.auth_type) = (OAuthSettings::default(), Some(AuthType::None));
    }
    // By itself the token URL is only what the client remembered of discovery.
    if draft.oauth.authorization_url.is_none() && draft.oauth.grant.is_none() {
        draft.oauth.token_url = None;
    }
    Ok(())
}

pub(super) fn read_oauth(fields: Fields, oauth: &mut OAuthSettings) -> Result<(), Invalid> {
    let set = |field: &mut Option<String>, names: &[&str]| {
        fields.text(names).map(|text| *field = text.or(field.take()))
    };
    set(&mut oauth.client_id, &CLIENT_ID)?;
    set(&mut oauth.authorization_url, &["authorization_url"])?;
    set(&mut oauth.token_url, &["token_url"])?;
    set(&mut oauth.redirect_uri, &REDIRECT)?;
    set(&mut oauth.resource, &RESOURCE)?;
    if let Some(secret) = fields.text(&CLIENT_SECRET)? {
        oauth.client_secret = Some(secret.into());
    }
    for name in PORT {
        if let Some(port) = fields.number(name)?.filter(|port| *port > 0 && oauth.client_id.is_some()) {
            let path = fields.text(&["callback_path"])?.unwrap_or_else(|| "/callback".to_owned());
            oauth.redirect_uri.get_or_insert(format!("http://localhost:{port}{path}"));
        }
    }
    let scopes = fields.words(&SCOPES)?;
    if !scopes.is_empty() {
        oauth.scopes = Some(scopes);
    }
    for (parameter, name) in [("audience", "audiences"), ("prompt", "prompt")] {
        let value = fields.0.field(name).into_iter().flat_map(Node::texts).collect::<Vec<_>>().join(" ");
        if !value.is_empty() {
            oauth.extra_params.get_or_insert_default().insert(parameter.to_owned(), value);
        }
    }
    match fields.text(&GRANT)?.as_deref() {
        Some("client_credentials") => oauth.grant = Some(GrantType::ClientCredentials),
        Some("device" | "device_code") => oauth.grant = Some(GrantType::DeviceCode),
        _ => {}
    }
    Ok(())
}
