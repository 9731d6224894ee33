//! Feeds the controller its inputs, and carries out its effects.

use std::time::Duration;

use holdgate_api::Status;
use holdgate_api::client::Client;
use tauri::AppHandle;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::task::AbortHandle;

use crate::action::Request;
use crate::browser::Browser;
use crate::controller::{Controller, Effect, Input};
use crate::follow::follow;
use crate::host::Command;
use crate::inputs::Inputs;
use crate::login_item::LoginItem;
use crate::platform::{self, Notifier};
use crate::requests::{self, Outcome};
use crate::shell::TrayIcon;
use crate::window::Window;

/// A gateway that does not answer must not keep the person from quitting.
const QUIT_PATIENCE: Duration = Duration::from_secs(3);

pub struct Driver {
    pub app: AppHandle,
    pub inputs: Inputs,
    pub client: Client,
    pub browser: Browser,
    pub host: UnboundedSender<Command>,
    pub login_item: LoginItem,
}

impl Driver {
    pub async fn run(self, mut received: UnboundedReceiver<Input>) {
        let mut controller = Controller::default();
        let mut tray = TrayIcon::new(self.app.clone());
        let notifier = Notifier::start(self.inputs.clone());
        let window = Window::start(self.login_item.home.clone(), self.inputs.clone(), self.browser);
        let mut following: Option<AbortHandle> = None;
        let inputs = self.inputs.clone();
        tokio::spawn(async move {
            platform::terminated().await;
            inputs.send(Input::Terminate);
        });
        self.inputs.send(Input::StartsAtLogin(self.login_item.is_set()));

        while let Some(input) = received.recv().await {
            if let Input::Overview(Some(overview)) = &input {
                window.close_unless_at(&overview.status.url);
            }
            for effect in controller.handle(input) {
                match effect {
                    Effect::Draw(view) => tray.draw(view),
                    Effect::Notify(change) => notifier.apply(change),
                    Effect::Send(request) => {
                        self.send(request, window.clone(), controller.is_attached().then_some(self.browser))
                    }
                    Effect::Ask(question) => {
                        let inputs = self.inputs.clone();
                        platform::ask(question.wording(), move |yes| {
                            inputs.send(Input::Answer(question, yes))
                        });
                    }
                    Effect::Copy(text) => platform::copy(text),
                    Effect::SetStartAtLogin(start) => self.set_start_at_login(start),
                    Effect::Follow(wanted) => {
                        following.inspect(AbortHandle::abort);
                        following = wanted.then(|| self.follow());
                    }
                    Effect::CountCallsInFlight => self.count_calls_in_flight(),
                    Effect::StartGateway => self.command(Command::Start),
                    Effect::StopGateway => self.command(Command::Stop),
                    Effect::Exit { failed } => {
                        notifier.finish().await;
                        return self.app.exit(failed.into());
                    }
                }
            }
        }
    }

    fn command(&self, command: Command) {
        let _ = self.host.send(command);
    }

    fn follow(&self) -> AbortHandle {
        let inputs = self.inputs.clone();
        let report = move |overview| inputs.send(Input::Overview(overview));
        tokio::spawn(follow(self.client.clone(), report)).abort_handle()
    }

    fn send(&self, request: Request, window: Window, browser: Option<Browser>) {
        let (client, inputs) = (self.client.clone(), self.inputs.clone());
        tokio::spawn(async move {
            match requests::send(&client, request, browser).await {
                Ok(Outcome::Done) => {}
                Ok(Outcome::Window(link, page)) => window.show(link, page),
                Ok(Outcome::BrowserFailed(sign_in)) => inputs.send(Input::BrowserFailed(sign_in)),
                Err(notice) => inputs.send(Input::Tell(*notice)),
            }
        });
    }

    /// Asks afresh: a call that starts or ends changes the overview without an event.
    fn count_calls_in_flight(&self) {
        let (client, inputs) = (self.client.clone(), self.inputs.clone());
        tokio::spawn(async move {
            let status = tokio::time::timeout(QUIT_PATIENCE, client.get::<Status>(&["status"])).await;
            inputs.send(Input::CallsInFlight(
                status.map_or(0, |status| status.map_or(0, |s| s.calls_in_flight)),
            ));
        });
    }

    fn set_start_at_login(&self, start: bool) {
        if let Err(error) = self.login_item.set(start) {
            self.inputs.tell("Start at login could not be changed", &error.to_string());
        }
        self.inputs.send(Input::StartsAtLogin(self.login_item.is_set()));
    }
}
