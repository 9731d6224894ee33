//! Providers that need the person's own client, and what is known about each.

use url::Url;

#[derive(Debug, PartialEq, Eq)]
pub struct Preset {
    pub name: &'static str,
    pub title: &'static str,
    /// May hold `{tenant}`.
    pub authorization_url: &'static str,
    pub token_url: &'static str,
    /// Where the person registers a client.
    pub register_url: &'static str,
    /// What to choose there.
    pub advice: &'static str,
    pub(crate) issuer_hosts: &'static [&'static str],
    pub(crate) params: &'static [(&'static str, &'static str)],
    /// Whether `offline_access` is needed or refused, whatever the metadata lists.
    pub(crate) offline_access: Option<bool>,
}

pub static PRESETS: [Preset; 7] = [
    Preset {
        name: "google",
        title: "Google",
        authorization_url: "https://accounts.google.com/o/oauth2/v2/auth",
        token_url: "https://oauth2.googleapis.com/token",
        register_url: "https://console.cloud.google.com/apis/credentials",
        advice: "Create an OAuth client; its secret is needed too.",
        issuer_hosts: &["accounts.google.com"],
        params: &[("access_type", "offline"), ("prompt", "consent")],
        offline_access: Some(false),
    },
    Preset {
        name: "github",
        title: "GitHub",
        authorization_url: "https://github.com/login/oauth/authorize",
        token_url: "https://github.com/login/oauth/access_token",
        register_url: "https://github.com/settings/developers",
        advice: "Create an OAuth app and generate a client secret.",
        issuer_hosts: &["github.com"],
        params: &[],
        offline_access: None,
    },
    Preset {
        name: ENTRA,
        title: "Microsoft Entra",
        authorization_url: "https://login.microsoftonline.com/{tenant}/oauth2/v2.0/authorize",
        token_url: "https://login.microsoftonline.com/{tenant}/oauth2/v2.0/token",
        register_url: "https://entra.microsoft.com/",
        advice: "Add an app registration for a desktop application, and set oauth.scopes to the API's \
                 address followed by /.default.",
        issuer_hosts: &["login.microsoftonline.com", "login.microsoftonline.us", "sts.windows.net"],
        params: &[],
        offline_access: Some(true),
    },
    Preset {
        name: "slack",
        title: "Slack",
        authorization_url: "https://slack.com/oauth/v2_user/authorize",
        token_url: "https://slack.com/api/oauth.v2.user.access",
        register_url: "https://api.slack.com/apps",
        advice: "Create an app with user token scopes, and name them in oauth.scopes. The redirect URI must match \
                 exactly.",
        issuer_hosts: &["slack.com", "mcp.slack.com"],
        params: &[],
        offline_access: None,
    },
    Preset {
        name: "atlassian",
        title: "Atlassian",
        authorization_url: "https://auth.atlassian.com/authorize",
        token_url: "https://auth.atlassian.com/oauth/token",
        register_url: "https://developer.atlassian.com/console/myapps/",
        advice: "Create an OAuth 2.0 integration; its secret is needed too.",
        issuer_hosts: &["auth.atlassian.com"],
        params: &[("audience", "api.atlassian.com"), ("prompt", "consent")],
        offline_access: Some(true),
    },
    Preset {
        name: "box",
        title: "Box",
        authorization_url: "https://account.box.com/api/oauth2/authorize",
        token_url: "https://api.box.com/oauth2/token",
        register_url: "https://app.box.com/developers/console",
        advice: "Create an app with user authentication; its secret is needed too.",
        issuer_hosts: &["api.box.com", "account.box.com"],
        params: &[],
        offline_access: None,
    },
    Preset {
        name: "hubspot",
        title: "HubSpot",
        authorization_url: "https://mcp.hubspot.com/oauth/authorize/user",
        token_url: "https://mcp.hubspot.com/oauth/v3/token",
        register_url: "https://developers.hubspot.com/",
        advice: "Create an MCP auth app; its secret is needed too.",
        issuer_hosts: &["mcp.hubspot.com"],
        params: &[],
        offline_access: None,
    },
];

const ENTRA: &str = "microsoft";

impl Preset {
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = if name.eq_ignore_ascii_case("entra") { ENTRA } else { name };
        PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name))
    }

    /// The preset whose provider an issuer or an authorization URL belongs to.
    pub fn for_issuer(issuer: &str) -> Option<&'static Self> {
        let url = Url::parse(issuer).ok()?;
        PRESETS.iter().find(|preset| url.host_str().is_some_and(|host| preset.issuer_hosts.contains(&host)))
    }

    pub(crate) fn is_entra(&self) -> bool {
        self.name == ENTRA
    }
}
