use std::path::PathBuf;

use crate::ErrorBody;

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    #[error("Holdgate is not running.")]
    NotRunning,
    #[error("{} cannot be read: {cause}", path.display())]
    GatewayFile { path: PathBuf, cause: String },
    #[error("Holdgate did not answer: {0}.")]
    Unreachable(String),
    /// The gateway answered, with an error.
    #[error("{}", body.message)]
    Refused { status: u16, body: Box<ErrorBody> },
    #[error("Holdgate's reply was not understood: {0}")]
    BadReply(String),
    #[error("\"{0}\" cannot be used as a name here.")]
    BadName(String),
}

impl ClientError {
    /// The gateway's own account of the failure, or one in the same shape.
    pub fn body(&self) -> ErrorBody {
        let (error_type, suggestion) = match self {
            Self::Refused { body, .. } => return (**body).clone(),
            Self::NotRunning => ("gateway_not_running", "Start the Holdgate app, or run 'holdgate serve'."),
            Self::GatewayFile { .. } => (
                "gateway_unreachable",
                "Run this as the user who runs Holdgate. If the file is damaged, restart Holdgate.",
            ),
            Self::Unreachable(_) => {
                ("gateway_unreachable", "Try again. If it goes on, run 'holdgate logs' to see why.")
            }
            Self::BadReply(_) => {
                ("bad_reply", "If Holdgate was updated while it ran, restart it: 'holdgate stop'.")
            }
            Self::BadName(_) => ("validation_error", "Give the id instead."),
        };
        ErrorBody {
            error_type: error_type.to_owned(),
            message: self.to_string(),
            suggestion: suggestion.to_owned(),
            ..ErrorBody::default()
        }
    }
}

impl From<reqwest::Error> for ClientError {
    fn from(error: reqwest::Error) -> Self {
        Self::Unreachable(holdgate_net::explain(&error))
    }
}

impl From<serde_json::Error> for ClientError {
    fn from(error: serde_json::Error) -> Self {
        Self::BadReply(error.to_string())
    }
}
