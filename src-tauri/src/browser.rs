use holdgate_api::Home;
use holdgate_gateway::{Options, open_browser};

/// The person's browser, opened by the app itself.
#[derive(Clone, Copy)]
pub struct Browser {
    headless: bool,
}

impl Browser {
    pub fn from_env(home: Home) -> Self {
        Self { headless: Options::new(home).headless }
    }

    pub async fn open(self, link: &str) -> Result<(), String> {
        if self.headless {
            return Err("HEADLESS is set.".to_owned());
        }
        open_browser(link).await.map_err(|error| error.to_string())
    }
}
