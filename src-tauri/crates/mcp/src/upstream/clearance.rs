//! What is checked last, as a call is written.

use super::Error;
use crate::{Call, Peer, call::LastCheck};

#[derive(Clone)]
pub(super) struct Clearance {
    peer: Peer,
    last_check: Option<LastCheck>,
}

impl Clearance {
    pub fn of(call: &Call) -> Self {
        Self { peer: call.peer.clone(), last_check: call.last_check.clone() }
    }

    pub fn check(&self) -> Result<(), Error> {
        self.peer.check_wanted()?;
        if self.last_check.as_ref().is_none_or(|is_allowed| is_allowed()) {
            Ok(())
        } else {
            Err(Error::Withheld)
        }
    }
}
