//! The app's side: starts the window's process when it is wanted, and does what that asks for.

use std::io;
use std::process::Stdio;

use holdgate_api::Home;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::Command;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use url::Url;

use super::messages::{ShowWindow, WindowReport, line};
use crate::action::Page;
use crate::browser::Browser;
use crate::controller::Input;
use crate::identity;
use crate::inputs::Inputs;

#[derive(Clone)]
pub struct Window(UnboundedSender<Wish>);

enum Wish {
    Show(ShowWindow),
    CloseUnlessAt(Url),
}

impl Window {
    pub fn start(home: Home, inputs: Inputs, browser: Browser) -> Self {
        let (wishes, received) = unbounded_channel();
        tokio::spawn(Keeper { home, inputs, browser, received }.run());
        Self(wishes)
    }

    pub fn show(&self, mut link: Url, page: Option<Page>) {
        if let Some(page) = page {
            link.set_fragment(Some(&format!("{}&to={}", link.fragment().unwrap_or_default(), page.route())));
        }
        let _ = self.0.send(Wish::Show(ShowWindow { link, turns_page: page.is_some() }));
    }

    /// A window belongs to one address, and is of no use once the gateway has moved.
    pub fn close_unless_at(&self, gateway: &str) {
        let _ = Url::parse(gateway).map(|gateway| self.0.send(Wish::CloseUnlessAt(gateway)));
    }
}

struct Keeper {
    home: Home,
    inputs: Inputs,
    browser: Browser,
    received: UnboundedReceiver<Wish>,
}

impl Keeper {
    async fn run(mut self) {
        while let Some(wish) = self.received.recv().await {
            let Wish::Show(first) = wish else { continue };
            let mut next = Some(first);
            while let Some(show) = next.take() {
                match self.keep_open(show).await {
                    Ok(missed) => next = missed,
                    Err(error) => {
                        tracing::warn!("The window could not be opened: {error}");
                        let advice = "Run 'holdgate open' to use a browser instead.";
                        self.inputs.tell("The window could not be opened", advice);
                    }
                }
            }
        }
    }

    /// Returns when the window has ended, with a wish that came just too late for it.
    async fn keep_open(&mut self, first: ShowWindow) -> io::Result<Option<ShowWindow>> {
        let mut command = Command::new(identity::program()?);
        command.arg("--as-window").arg("--home").arg(self.home.path());
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
        let (mut input, output) =
            process.stdin.take().zip(process.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let mut reports = BufReader::new(output).split(b'\n');
        input.write_all(line(&first).as_bytes()).await?;
        let (origin, mut has_shown) = (first.link.origin(), false);
        let (mut last, mut unanswered) = (first, 1usize);
        loop {
            tokio::select! {
                biased;
                // The toolkit may print lines of its own.
                Ok(Some(report)) = reports.next_segment() => match serde_json::from_slice(&report) {
                    Ok(WindowReport::Shown) => (has_shown, unanswered) = (true, unanswered.saturating_sub(1)),
                    Ok(WindowReport::Failed(cause)) => return Err(io::Error::other(cause)),
                    Ok(WindowReport::OpenOutside(url)) => self.open_outside(url),
                    Ok(WindowReport::Tell { title, detail }) => self.inputs.tell(&title, &detail),
                    Ok(WindowReport::Act(action)) => self.inputs.send(Input::Act(action)),
                    Err(_) => {}
                },
                status = process.wait() => return match has_shown {
                    true => Ok((unanswered > 0).then_some(last)),
                    false => Err(io::Error::other(format!("its process ended with {}", status?))),
                },
                wish = self.received.recv() => match wish {
                    Some(Wish::Show(show)) if show.link.origin() != origin => return Ok(Some(show)),
                    Some(Wish::Show(show)) => {
                        let _ = input.write_all(line(&show).as_bytes()).await;
                        (last, unanswered) = (show, unanswered + 1);
                    }
                    Some(Wish::CloseUnlessAt(gateway)) if gateway.origin() == origin => {}
                    _ => return Ok(None),
                },
            }
        }
    }

    fn open_outside(&self, url: Url) {
        if !matches!(url.scheme(), "http" | "https") {
            return;
        }
        let (browser, inputs) = (self.browser, self.inputs.clone());
        tokio::spawn(async move {
            if let Err(cause) = browser.open(url.as_str()).await {
                inputs.tell("The browser did not open", &cause);
            }
        });
    }
}
