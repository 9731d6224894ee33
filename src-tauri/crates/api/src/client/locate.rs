//! Finds the gateway of a home. Needs no async runtime.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use url::Url;

use super::ClientError;
use crate::{GatewayFile, Home};

impl Home {
    /// The running gateway holds an exclusive lock on this file.
    pub fn lock_file(&self) -> PathBuf {
        self.path().join("gateway.lock")
    }
}

impl GatewayFile {
    /// A gateway's certificate is for the name that other machines use, so its own machine speaks plain HTTP.
    pub fn local_url(&self) -> Result<Url, url::ParseError> {
        Url::parse(&self.url.replacen("https://", "http://", 1))
    }
}

/// Whether a gateway holds this home, even one that is still starting or is stopping.
pub fn is_running(home: &Home) -> bool {
    is_locked(home).unwrap_or(false)
}

/// `gateway.json` stays behind when a gateway stops, and another program may have its port by now. So the
/// file counts only while the home is locked.
pub fn running_gateway(home: &Home) -> Result<GatewayFile, ClientError> {
    let unreadable = |path, error: io::Error| match error.kind() {
        ErrorKind::NotFound => ClientError::NotRunning,
        _ => ClientError::GatewayFile { path, cause: error.to_string() },
    };
    if !is_locked(home).map_err(|error| unreadable(home.lock_file(), error))? {
        return Err(ClientError::NotRunning);
    }
    home.read_gateway_file().map_err(|error| unreadable(home.gateway_file(), error))
}

fn is_locked(home: &Home) -> io::Result<bool> {
    match File::open(home.lock_file())?.try_lock_shared() {
        Ok(()) => Ok(false),
        Err(TryLockError::WouldBlock) => Ok(true),
        Err(TryLockError::Error(error)) => Err(error),
    }
}
