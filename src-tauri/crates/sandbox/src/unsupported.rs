//! Windows: a job object has no rules for files or the network.

use std::future::Pending;
use std::io;
use std::path::Path;

use tokio::net::TcpListener;
use tokio::process::Command;

use crate::error::Error;
use crate::launch::{Launch, Variables};
use crate::view::View;

pub(crate) const SYSTEM_FOLDERS: &[&str] = &[];

pub(crate) async fn try_out() -> Result<(), Error> {
    Err(Error::Unsupported)
}

pub(crate) fn confine(
    _: &Launch,
    _: &View,
    _: Variables,
    _: &Path,
) -> Result<(Command, Pending<io::Result<TcpListener>>), Error> {
    Err(Error::Unsupported)
}
