//! The flags of a server's company sign-in.

use clap::Args;
use holdgate_api::OAuthSettings;

use crate::failure::Result;
use crate::flags::{Switch, absolute};
use crate::terminal::prompt;

#[derive(Args)]
#[command(next_help_heading = "Company sign-ins")]
pub struct CompanyFlags {
    /// Bind tokens to a key [default: if the server asks for that]
    #[arg(long, switch(), hide_short_help = true)]
    dpop: Option<bool>,
    /// For --grant jwt_bearer: the file in which the platform keeps the workload's token
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    assertion_file: Option<String>,
    /// For --grant enterprise: the issuer of the company's identity provider
    #[arg(long, value_name = "URL", hide_short_help = true)]
    idp_issuer: Option<String>,
    /// Its token endpoint, in place of the one that it publishes
    #[arg(long, value_name = "URL", hide_short_help = true)]
    idp_token_url: Option<String>,
    /// The id of Holdgate's client there
    #[arg(long, value_name = "ID", hide_short_help = true)]
    idp_client_id: Option<String>,
    /// Ask for that client's secret, or read it from stdin
    #[arg(long, hide_short_help = true)]
    idp_client_secret: bool,
    /// Ask for an ID token, or read it from stdin. It spares the sign-in while it lasts
    #[arg(long, hide_short_help = true)]
    idp_id_token: bool,
}

impl CompanyFlags {
    pub fn into_settings(self) -> Result<OAuthSettings> {
        let secret = |is_wanted: bool, name| is_wanted.then(|| prompt::secret(name)).transpose();
        Ok(OAuthSettings {
            dpop: self.dpop,
            assertion_file: self.assertion_file.as_deref().map(absolute),
            idp_issuer: self.idp_issuer,
            idp_token_url: self.idp_token_url,
            idp_client_id: self.idp_client_id,
            idp_client_secret: secret(self.idp_client_secret, "Client secret at the identity provider")?,
            idp_id_token: secret(self.idp_id_token, "ID token")?,
            ..OAuthSettings::default()
        })
    }
}
