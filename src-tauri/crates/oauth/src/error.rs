//! Why a sign-in failed, in the words and shapes that the API reports.

use serde::{Deserialize, Serialize};

use crate::{Discovery, GrantType, InvalidSetting, Step, reply::Refusal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    MetadataMissing,
    MetadataInvalid,
    ResourceMismatch,
    ClientIdRequired,
    DcrFailed,
    FlowFailed,
}

impl ErrorKind {
    pub fn error_type(self) -> &'static str {
        self.names().0
    }

    pub fn error_code(self) -> &'static str {
        self.names().1
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::MetadataMissing => ("oauth_metadata_missing", "OAUTH_NO_METADATA"),
            Self::MetadataInvalid => ("oauth_metadata_invalid", "OAUTH_BAD_METADATA"),
            Self::ResourceMismatch => ("oauth_resource_mismatch", "OAUTH_RESOURCE_MISMATCH"),
            Self::ClientIdRequired => ("oauth_client_id_required", "OAUTH_NO_CLIENT_ID"),
            Self::DcrFailed => ("oauth_dcr_failed", "OAUTH_DCR_FAILED"),
            Self::FlowFailed => ("oauth_flow_failed", "OAUTH_FLOW_FAILED"),
        }
    }
}

/// What a caller may want to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The server shows no sign of OAuth. It may want an API key.
    NoOAuth,
    /// The provider could not be reached or is failing. The same request may work later.
    Outage,
    /// The person said no.
    Denied,
    /// The provider does not know the client. Forget it if [`crate::Client::is_disposable`].
    DeadClient,
    /// The device code ran out before the person used it, or a token with nothing to renew it.
    Expired,
    /// The provider turns a refresh down, without saying that the grant is over.
    Rejected,
    /// The provider does not take one of the scopes that were asked for.
    InvalidScope,
    Other,
}

/// A [`Failure`], boxed to keep results small.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .0.message)]
pub struct FlowError(Box<Failure>);

/// None of its text holds a secret or a control character.
#[derive(Clone, Debug)]
pub struct Failure {
    pub kind: ErrorKind,
    pub cause: Cause,
    pub message: String,
    pub suggestion: String,
    pub details: Details,
    /// The status with which the token endpoint answered, if it did.
    pub reply_status: Option<u16>,
    /// The steps of discovery, as far as it got.
    pub trace: Vec<Step>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Details {
    pub server_url: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protected_resource_metadata: Option<MetadataStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub authorization_server_metadata: Option<MetadataStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dcr_status: Option<DcrStatus>,
    /// The redirect URI to enter when the person registers a client of their own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redirect_uri: Option<String>,
    /// Where to register it, if the provider is a known one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub register_url: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MetadataStatus {
    pub found: bool,
    pub url_checked: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub authorization_servers: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DcrStatus {
    pub attempted: bool,
    pub success: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status_code: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl std::ops::Deref for FlowError {
    type Target = Failure;

    fn deref(&self) -> &Failure {
        &self.0
    }
}

impl std::ops::DerefMut for FlowError {
    fn deref_mut(&mut self) -> &mut Failure {
        &mut self.0
    }
}

impl FlowError {
    pub fn new(kind: ErrorKind, message: impl Into<String>, suggestion: impl Into<String>) -> Self {
        Self(Box::new(Failure {
            kind,
            cause: Cause::Other,
            message: message.into(),
            suggestion: suggestion.into(),
            details: Details::default(),
            reply_status: None,
            trace: Vec::new(),
        }))
    }

    /// An error of the general kind, `oauth_flow_failed`.
    pub fn failed(message: impl Into<String>, suggestion: impl Into<String>) -> Self {
        Self::new(ErrorKind::FlowFailed, message, suggestion)
    }

    pub fn caused_by(mut self, cause: Cause) -> Self {
        self.cause = cause;
        self
    }

    pub(crate) fn answered(mut self, status: Option<u16>) -> Self {
        self.reply_status = status;
        self
    }

    /// Where no person takes part, to sign in again mends nothing.
    pub(crate) fn under(mut self, grant: GrantType) -> Self {
        let fix = match grant {
            GrantType::ClientCredentials => "Check the client's id, its secret or key, and its scopes.",
            GrantType::JwtBearer => {
                "Check that the token file is fresh, and that the provider trusts its issuer and subject."
            }
            _ => return self,
        };
        if self.suggestion.contains("Sign in again") {
            self.suggestion = fix.to_owned();
        }
        self
    }

    /// Adds what discovery found to an error of a later step.
    pub(crate) fn after(mut self, discovery: &Discovery) -> Self {
        let found = discovery.details.clone();
        self.details.server_url = found.server_url;
        self.details.protected_resource_metadata = found.protected_resource_metadata;
        self.details.authorization_server_metadata = found.authorization_server_metadata;
        self.trace = discovery.trace.clone();
        self
    }
}

impl From<InvalidSetting> for FlowError {
    fn from(error: InvalidSetting) -> Self {
        Self::failed(format!("The setting {error}"), "Correct it in the server's OAuth settings.")
    }
}

impl From<Refusal> for FlowError {
    fn from(refusal: Refusal) -> Self {
        let cause = refusal.cause();
        let message = match cause {
            Cause::Denied => format!("The sign-in was denied: {refusal}"),
            _ => format!("The provider refused the sign-in: {refusal}"),
        };
        Self::failed(message, refusal.fix()).caused_by(cause).answered(refusal.status)
    }
}

impl Refusal {
    pub(crate) fn cause(&self) -> Cause {
        match self.code.as_str() {
            "access_denied" | "authorization_declined" | "user_cancelled_authorize" => Cause::Denied,
            // The official Python SDK says `unauthorized_client` of a client that it has forgotten.
            "invalid_client" | "unauthorized_client" => Cause::DeadClient,
            "server_error" | "temporarily_unavailable" => Cause::Outage,
            "expired_token" => Cause::Expired,
            "invalid_scope" => Cause::InvalidScope,
            _ => Cause::Other,
        }
    }

    pub(crate) fn fix(&self) -> &'static str {
        let mentions =
            |text| self.description.as_deref().is_some_and(|description| description.contains(text));
        if self.code == "invalid_target" || mentions("AADSTS9010010") || mentions("AADSTS901002") {
            return "The provider does not accept the resource parameter. For this server, set oauth.resource to \
                    the value it expects, or turn on oauth.omit_resource.";
        }
        match (self.cause(), self.code.as_str()) {
            (Cause::Denied, _) => "Sign in again and allow access, or ask your administrator to allow it.",
            (Cause::DeadClient, _) => {
                "Sign in again. If you entered your own client, check its id and secret."
            }
            (Cause::Outage, _) => "The provider is having trouble. Try again in a few minutes.",
            (Cause::InvalidScope, _) => {
                "Set oauth.scopes to the scopes that the server's documentation names."
            }
            (_, "unsupported_grant_type") => {
                "Set oauth.grant to a grant that this provider allows your client."
            }
            (Cause::Expired, _) | (_, "invalid_grant") => {
                "A code works once and not for long. Sign in again."
            }
            _ => "Sign in again. If it fails the same way, show this message to the server's owner.",
        }
    }
}
