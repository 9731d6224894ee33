//! Starting at login.

use std::io;
use std::net::SocketAddr;

use holdgate_api::Home;

use crate::{identity, platform};

pub struct LoginItem {
    pub home: Home,
    pub listen: Option<SocketAddr>,
}

impl LoginItem {
    pub fn is_set(&self) -> bool {
        platform::starts_at_login(&identity::of(&self.home))
    }

    pub fn set(&self, start: bool) -> io::Result<()> {
        let name = identity::of(&self.home);
        if start {
            platform::add_login_item(&name, &identity::program()?, &self.arguments()?)
        } else {
            platform::remove_login_item(&name)
        }
    }

    fn arguments(&self) -> io::Result<Vec<String>> {
        let mut arguments = Vec::new();
        if !self.home.is_default() {
            arguments.extend(["--home".to_owned(), identity::text_of(self.home.path().to_owned())?]);
        }
        if let Some(address) = self.listen {
            arguments.extend(["--listen".to_owned(), address.to_string()]);
        }
        Ok(arguments)
    }
}
