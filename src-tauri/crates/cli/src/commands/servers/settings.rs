//! The flags that describe a server, for `add` and `edit`.

use std::collections::BTreeMap;
use std::path::Path;

use clap::Args;
use holdgate_api::client::Client;
use holdgate_api::{
    AuthType, GrantType, Id, OAuthSettings, Redirect, SandboxSettings, Scope, Secret, ServerInput, Service,
    Sharing, Transport,
};

use super::company::CompanyFlags;
use super::sandbox::SandboxFlags;
use crate::failure::Result;
use crate::flags::{REDIRECTS, SCOPES, Switch, absolute, changed_values, choice, pair, unless_empty};
use crate::terminal::prompt;

#[derive(Args)]
pub struct ServerFlags {
    /// A note for yourself
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// A header for each request. With the name alone, its value is asked for
    #[arg(long, short = 'H', value_name = "NAME[: VALUE]")]
    header: Vec<String>,
    /// A variable for the command. With the name alone, its value is asked for
    #[arg(long, short, value_name = "NAME[=VALUE]")]
    env: Vec<String>,
    /// The command's working folder
    #[arg(long, value_name = "FOLDER")]
    cwd: Option<String>,
    /// Run it in this folder, and offer it only to the clients that work there
    #[arg(long, value_name = "FOLDER")]
    project: Option<String>,
    /// The address of its icon
    #[arg(long, value_name = "URL")]
    image: Option<String>,
    /// The transport, where detection is not enough
    #[arg(long, short, value_parser = choice::<Transport>(&["auto", "streamable_http", "sse", "websocket", "json_post", "stdio"]))]
    transport: Option<Transport>,
    /// What kind of credential the server wants
    #[arg(long, value_name = "TYPE", value_parser = choice::<AuthType>(&["auto", "none", "token", "oauth2"]))]
    auth_type: Option<AuthType>,
    /// Whose credential a call uses [default: user for OAuth, else workspace]
    #[arg(long, value_name = "SCOPE", value_parser = choice::<Scope>(SCOPES))]
    auth_scope: Option<Scope>,
    /// Sign in through this service, shared with other servers
    #[arg(long)]
    service: Option<String>,
    /// What stands before __ in its tools' names
    #[arg(long, value_name = "PREFIX")]
    tool_prefix: Option<String>,
    /// Hide the tools that match, from every client; !PATTERN makes an exception. Replaces the list
    #[arg(long, value_name = "PATTERN")]
    disable_tool: Vec<String>,
    /// Offer it to the other workspaces too
    #[arg(long, switch())]
    featured: Option<bool>,
    /// Keep its tools from clients until 'holdgate approve'
    #[arg(long)]
    quarantine: bool,
    /// Stop the command after this long without use; 0 is never
    #[arg(long, value_name = "SECONDS")]
    idle_seconds: Option<u32>,
    /// Who shares a process or a session: nobody, the windows of one agent, or all
    #[arg(long, value_name = "WHO", value_parser = choice::<Sharing>(&["per_client", "per_agent", "shared"]), conflicts_with = "per_agent")]
    copies: Option<Sharing>,
    /// Run the command once for each agent
    #[arg(long, switch())]
    per_agent: Option<bool>,
    /// The longest wait for an answer
    #[arg(long, value_name = "MS")]
    timeout_ms: Option<u32>,
    #[command(flatten)]
    sandbox: SandboxFlags,
    #[command(flatten)]
    oauth: OAuthFlags,
}

#[derive(Args)]
#[command(next_help_heading = "OAuth, where discovery is not enough")]
struct OAuthFlags {
    /// The id of a client that you registered with the provider
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// Ask for that client's secret, or read it from stdin
    #[arg(long)]
    client_secret: bool,
    /// A scope to ask for; replaces the list
    #[arg(long)]
    scope: Vec<String>,
    /// A provider from 'holdgate presets'
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,
    /// The tenant, for a preset that has them
    #[arg(long)]
    tenant: Option<String>,
    /// How to get a token
    #[arg(long, value_parser = choice::<GrantType>(&["authorization_code", "device_code", "client_credentials", "jwt_bearer", "enterprise"]))]
    grant: Option<GrantType>,
    /// How the browser hands a sign-in back
    #[arg(long, value_parser = choice::<Redirect>(REDIRECTS))]
    redirect: Option<Redirect>,
    /// The redirect URI that your client was registered with
    #[arg(long, value_name = "URI")]
    redirect_uri: Option<String>,
    /// With --token-url, takes the place of discovery
    #[arg(long, value_name = "URL")]
    authorization_url: Option<String>,
    /// The provider's token endpoint
    #[arg(long, value_name = "URL")]
    token_url: Option<String>,
    /// A further parameter of the sign-in link; replaces the list
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair, hide_short_help = true)]
    param: Vec<(String, String)>,
    /// A further parameter of token requests; replaces the list
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair, hide_short_help = true)]
    token_param: Vec<(String, String)>,
    /// A PEM key that signs the client credentials grant
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    private_key: Option<String>,
    /// That key's algorithm, such as ES256
    #[arg(long, value_name = "ALG", hide_short_help = true)]
    signing_algorithm: Option<String>,
    /// That key's id
    #[arg(long, value_name = "ID", hide_short_help = true)]
    key_id: Option<String>,
    /// Send the client secret by HTTP Basic, not in the body
    #[arg(long, switch(), hide_short_help = true)]
    send_secret_in_header: Option<bool>,
    /// The provider's endpoint for device codes
    #[arg(long, value_name = "URL", hide_short_help = true)]
    device_authorization_url: Option<String>,
    /// The provider's endpoint for revoking tokens
    #[arg(long, value_name = "URL", hide_short_help = true)]
    revocation_url: Option<String>,
    /// Refresh a token this long before it ends [default: 60]
    #[arg(long, value_name = "SECONDS", hide_short_help = true)]
    refresh_skew_seconds: Option<u32>,
    /// Have the provider ask for consent each time
    #[arg(long, switch(), hide_short_help = true)]
    prompt_consent: Option<bool>,
    /// The one other issuer that the provider's metadata may name
    #[arg(long, value_name = "URL", hide_short_help = true)]
    pinned_issuer: Option<String>,
    /// Let the {tenantid} part of the issuer vary
    #[arg(long, switch(), hide_short_help = true)]
    allow_tenant_issuer: Option<bool>,
    /// Go on, still with PKCE, when the provider does not advertise it
    #[arg(long, switch(), hide_short_help = true)]
    allow_unadvertised_pkce: Option<bool>,
    /// Send this as the resource
    #[arg(long, value_name = "URI", hide_short_help = true)]
    resource: Option<String>,
    /// Send no resource
    #[arg(long, switch(), hide_short_help = true)]
    omit_resource: Option<bool>,
    #[command(flatten)]
    company: CompanyFlags,
}

/// The masked values that a server has, which a change keeps by sending them back.
#[derive(Default)]
pub struct Current {
    pub headers: BTreeMap<String, Secret>,
    pub env: BTreeMap<String, Secret>,
    pub sandbox: Option<SandboxSettings>,
    pub unset_headers: Vec<String>,
    pub unset_env: Vec<String>,
}

impl ServerFlags {
    pub async fn into_input(
        self,
        client: &Client,
        url: Option<String>,
        command: Vec<String>,
        current: Current,
    ) -> Result<ServerInput> {
        let command = split_if_quoted(command);
        // The gateway runs in another folder, where a relative path would mean something else.
        let needs_this_folder = command.iter().enumerate().any(|(position, word)| {
            position > 0 && Path::new(word).is_relative() && Path::new(word).exists()
        });
        let cwd = self.cwd.or_else(|| needs_this_folder.then(|| ".".to_owned()));
        let (program, args) = command.split_first().unzip();
        let is_path = |program: &str| program.contains(std::path::is_separator);
        Ok(ServerInput {
            url,
            command: program
                .map(|program| if is_path(program) { absolute(program) } else { program.clone() }),
            args: args.map(<[String]>::to_vec),
            cwd: cwd.as_deref().map(absolute),
            project: self.project.as_deref().map(project_folder),
            sandbox: self.sandbox.applied_to(current.sandbox),
            image: self.image,
            description: self.description,
            oauth_service: match self.service {
                Some(service) => Some(service_id(client, &service).await?),
                None => None,
            },
            headers: changed_values(
                current.headers,
                &self.header,
                &current.unset_headers,
                str::eq_ignore_ascii_case,
            )?,
            env: changed_values(current.env, &self.env, &current.unset_env, str::eq)?,
            transport: self.transport,
            auth_type: self.auth_type,
            auth_scope: self.auth_scope,
            oauth: self.oauth.into_settings()?,
            tool_prefix: self.tool_prefix,
            disabled_tools: replacement(self.disable_tool),
            is_featured: self.featured,
            quarantined: self.quarantine.then_some(true),
            idle_seconds: self.idle_seconds,
            copies: self.copies,
            per_agent: self.per_agent,
            timeout_ms: self.timeout_ms,
            ..ServerInput::default()
        })
    }
}

impl OAuthFlags {
    fn into_settings(self) -> Result<Option<OAuthSettings>> {
        let private_key = self.private_key.as_deref().map(prompt::text_of).transpose()?;
        let settings = OAuthSettings {
            client_id: self.client_id,
            client_secret: self.client_secret.then(|| prompt::secret("Client secret")).transpose()?,
            private_key_pem: private_key.map(Secret::from),
            signing_algorithm: self.signing_algorithm,
            key_id: self.key_id,
            send_secret_in_header: self.send_secret_in_header,
            device_authorization_url: self.device_authorization_url,
            revocation_url: self.revocation_url,
            grant: self.grant,
            scopes: replacement(self.scope)
                .map(|scopes| scopes.join(" ").split_whitespace().map(String::from).collect()),
            authorization_url: self.authorization_url,
            token_url: self.token_url,
            redirect: self.redirect,
            redirect_uri: self.redirect_uri,
            extra_params: unless_empty(self.param).map(BTreeMap::from_iter),
            extra_token_params: unless_empty(self.token_param).map(BTreeMap::from_iter),
            refresh_skew_seconds: self.refresh_skew_seconds,
            preset: self.preset,
            tenant: self.tenant,
            prompt_consent: self.prompt_consent,
            pinned_issuer: self.pinned_issuer,
            allow_tenant_issuer: self.allow_tenant_issuer,
            allow_unadvertised_pkce: self.allow_unadvertised_pkce,
            resource: self.resource,
            omit_resource: self.omit_resource,
            ..self.company.into_settings()?
        };
        Ok(Some(settings).filter(|settings| *settings != OAuthSettings::default()))
    }
}

/// People quote a whole command line as often as not.
fn split_if_quoted(command: Vec<String>) -> Vec<String> {
    match command.as_slice() {
        [line] if line.contains(' ') && !Path::new(line).exists() => {
            holdgate_system::words::split(line).unwrap_or(command)
        }
        _ => command,
    }
}

/// No flag keeps the list, and an empty one clears it.
fn replacement(values: Vec<String>) -> Option<Vec<String>> {
    unless_empty(values).map(|values| values.into_iter().filter(|value| !value.is_empty()).collect())
}

/// Without links and `..`, as a client that works there would name it.
fn project_folder(folder: &str) -> String {
    let real = std::fs::canonicalize(folder).ok().filter(|_| cfg!(unix));
    real.map_or_else(|| absolute(folder), |path| path.display().to_string())
}

async fn service_id(client: &Client, service: &str) -> Result<Id> {
    if service.is_empty() {
        return Ok(0);
    }
    Ok(client.get::<Service>(&["services", service]).await?.id)
}
