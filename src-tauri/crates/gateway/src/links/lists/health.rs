//! How a server last answered.

use holdgate_api::Problem;
use holdgate_mcp::upstream::Error;
use holdgate_policy::ServerRecord;

use crate::links::exchanges::ExchangeError;
use crate::links::upstreams::Unusable;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Health {
    /// Not asked since the gateway started.
    #[default]
    Unknown,
    Ready,
    /// It wants a credential, or another one.
    Refused,
    Locked,
    Unreachable(Problem),
    Broken(Problem),
}

impl Health {
    /// What a failure says of the server.
    pub fn of(error: &ExchangeError, server: &ServerRecord) -> Self {
        let may_pass = !error.is_final();
        match error {
            ExchangeError::Refused { .. }
            | ExchangeError::Unusable(Unusable::Missing | Unusable::NoConnectedService) => Self::Refused,
            ExchangeError::Unusable(Unusable::Locked) => Self::Locked,
            ExchangeError::Unusable(Unusable::Failed(error))
                if error.status.is_server_error() && may_pass =>
            {
                Self::Unreachable(error.problem())
            }
            ExchangeError::Unusable(Unusable::Failed(error) | Unusable::Unwritable(error)) => {
                Self::Broken(error.problem())
            }
            ExchangeError::Upstream(error) => {
                let problem = ExchangeError::problem(error, server);
                match error {
                    Error::NotSent { .. } | Error::Status { status: 500.., .. } => Self::Unreachable(problem),
                    Error::Timeout(_) | Error::OutcomeUnknown(_) if !server.is_stdio() => {
                        Self::Unreachable(problem)
                    }
                    _ => Self::Broken(problem),
                }
            }
        }
    }
}
