use std::{
    sync::Arc,
    task::{Context, Waker},
};

use parking_lot::Mutex;

use super::{
    Answer, ClientChannel, ClientProfile, Deadline, InputRequest, LogLevel, Outbox, Progress, Responder,
    UrlOffer, progress::Rising,
};
use crate::{Json, Object, RpcError, code, revision::with_url_id, wire};

const MAX_QUESTIONS: usize = 64;
/// With no client to set the pace, a flood would be read as fast as it comes.
const UNATTENDED_PACE: std::time::Duration = std::time::Duration::from_millis(20);

type Sink = Box<dyn Fn(Progress) + Send + Sync>;

/// The way back to the client of one call.
#[derive(Clone, Default)]
pub struct Peer(Arc<Shared>);

#[derive(Default)]
struct Shared {
    client: Option<Arc<ClientProfile>>,
    channel: Option<Arc<ClientChannel>>,
    sink: Option<Sink>,
    state: Mutex<State>,
}

/// What one request of the client sets. A modern client's call can span several.
#[derive(Clone)]
pub(crate) struct Route {
    pub outbox: Arc<Outbox>,
    pub progress_token: Option<Json>,
    pub log_level: Option<LogLevel>,
}

#[derive(Default)]
struct State {
    route: Option<Route>,
    progress: Rising,
    /// Questions for a modern client, which get to it as the result of its request.
    questions: Vec<(InputRequest, Responder)>,
    is_held: bool,
    is_at_server: bool,
    has_left: bool,
    send_by: Option<Deadline>,
    returned_at: Option<Deadline>,
    /// The server has answered once, so any further request goes on with a call that is under way.
    is_under_way: bool,
    driver: Option<Waker>,
}

/// Why a call must not be sent.
pub(crate) enum Unwanted {
    ClientLeft,
    TooLate,
}

impl State {
    fn wake_driver(&mut self) {
        if let Some(waker) = self.driver.take() {
            waker.wake();
        }
    }
}

impl Peer {
    /// Says that the call is being held: over HTTP its response starts now and is kept alive.
    pub fn begin(&self) {
        let mut state = self.0.state.lock();
        state.is_held = true;
        state.wake_driver();
    }

    /// Keeps the call back if its server is not ready for it by then.
    pub fn send_by(&self, deadline: Deadline) {
        self.0.state.lock().send_by = Some(deadline);
    }

    /// When a modern client last came back with its answers, and so began to count its timeout anew.
    pub fn returned_at(&self) -> Option<Deadline> {
        self.0.state.lock().returned_at
    }

    pub(crate) fn note_return(&self) {
        self.0.state.lock().returned_at = Some(Deadline::now());
    }

    /// Tells the client that the call is still alive, if it asked for progress.
    pub fn progress(&self, message: &str) {
        let value = self.0.state.lock().progress.beat();
        self.send_progress(Object::new().with("progress", value).with("message", message));
    }

    /// Asks the client to show a link to its user, if it has declared that it can and has not declined this one.
    pub fn offer_url(&self, message: &str, url: &str) -> Option<UrlOffer> {
        if self.window().is_some_and(|window| window.has_declined(url)) {
            return None;
        }
        let params = with_url_id(Object::new().with("mode", "url").with("message", message).with("url", url));
        let elicitation_id = params.get("elicitationId").cloned();
        let answer = self.ask("elicitation/create", params).ok()?;
        Some(UrlOffer { peer: self.clone(), elicitation_id, url: url.to_owned(), answer })
    }

    pub(crate) fn new(client: Arc<ClientProfile>, channel: Option<Arc<ClientChannel>>, route: Route) -> Self {
        let state = Mutex::new(State { route: Some(route), ..State::default() });
        Self(Arc::new(Shared { client: Some(client), channel, sink: None, state }))
    }

    pub(crate) fn on_channel(
        client: Arc<ClientProfile>,
        channel: Arc<ClientChannel>,
        progress_token: Option<Json>,
    ) -> Self {
        let route = Route { outbox: channel.outbox.clone(), progress_token, log_level: channel.log_level() };
        Self::new(client, Some(channel), route)
    }

    /// The way to the same client once this call has ended. A modern client has none.
    pub(crate) fn between_calls(&self) -> Self {
        let (Some(client), Some(channel)) = (&self.0.client, self.channel()) else { return Self::default() };
        let later = Self::on_channel(
            client.clone(),
            channel.clone(),
            self.route().and_then(|route| route.progress_token),
        );
        later.0.state.lock().progress = self.0.state.lock().progress.clone();
        later
    }

    pub(crate) fn with_sink(sink: Sink) -> Self {
        Self(Arc::new(Shared { sink: Some(sink), ..Shared::default() }))
    }

    pub(super) fn window(&self) -> Option<&Arc<super::Window>> {
        self.0.client.as_ref()?.window.as_ref()
    }

    pub(crate) fn channel(&self) -> Option<&Arc<ClientChannel>> {
        self.0.channel.as_ref()
    }

    fn route(&self) -> Option<Route> {
        self.0.state.lock().route.clone()
    }

    /// `None` while no request of the client is open.
    pub(crate) fn set_route(&self, route: Option<Route>) {
        self.0.state.lock().route = route;
    }

    pub(crate) fn wants_progress(&self) -> bool {
        self.0.sink.is_some()
            || self.0.state.lock().route.as_ref().is_some_and(|route| route.progress_token.is_some())
    }

    pub(crate) fn log_level(&self) -> Option<LogLevel> {
        self.0.state.lock().route.as_ref()?.log_level
    }

    /// Passes on a server's notification about this call. A client that has stopped reading misses it.
    pub(crate) fn notify(&self, method: &str, mut params: Object) {
        if method == "notifications/progress" {
            self.0.state.lock().progress.shift(&mut params);
            return self.send_progress(params);
        }
        let (Some(route), Some(client)) = (self.route(), &self.0.client) else { return };
        let is_legacy = !client.revision.is_modern();
        let is_wanted = match method {
            "notifications/message" => route.log_level.map_or(is_legacy, |level| level.admits(&params)),
            "notifications/elicitation/complete" | "notifications/tasks/status" => is_legacy,
            _ => true,
        };
        if is_wanted {
            route.outbox.offer(wire::notification(method, &params));
        }
    }

    fn send_progress(&self, params: Object) {
        if let Some(sink) = &self.0.sink {
            if let Ok(progress) = Json::from(params).decode() {
                sink(progress);
            }
        } else if let Some(Route { outbox, progress_token: Some(token), .. }) = self.route() {
            outbox.offer(wire::notification("notifications/progress", &params.with("progressToken", token)));
        }
    }

    /// Waits until the client has caught up, so that a server's stream is read no faster than it is taken.
    pub(crate) async fn room(&self) {
        let has_left = self.0.state.lock().has_left;
        if has_left || self.route().is_some_and(|route| route.outbox.is_overflowing()) {
            tokio::time::sleep(UNATTENDED_PACE).await;
        } else if let Some(route) = self.route() {
            route.outbox.room().await;
        }
    }

    pub(crate) fn ask(&self, method: &str, params: Object) -> Result<Answer, RpcError> {
        let unreachable =
            || RpcError::new(code::METHOD_NOT_FOUND, format!("No client is there to answer {method}."));
        let client = self.0.client.as_ref().ok_or_else(unreachable)?;
        client.check_question(method, &params)?;
        let question = InputRequest { method: method.into(), params: with_url_id(params) };
        if !client.revision.is_modern() {
            let channel = self.channel().ok_or_else(unreachable)?;
            return channel
                .ask(self.route().map_or_else(|| channel.outbox.clone(), |route| route.outbox), question);
        }
        let mut state = self.0.state.lock();
        if state.has_left || state.questions.len() >= MAX_QUESTIONS {
            return Err(unreachable());
        }
        let (responder, answer) = Answer::new(|| ());
        state.questions.push((question, responder));
        state.wake_driver();
        Ok(answer)
    }

    pub(crate) fn ask_again(&self, question: InputRequest, responder: Responder) {
        self.0.state.lock().questions.push((question, responder));
    }

    /// The questions that are still open. The task is woken when one is added, or the call is held.
    pub(crate) fn take_questions(&self, cx: &Context<'_>) -> Vec<(InputRequest, Responder)> {
        let mut state = self.0.state.lock();
        state.driver = Some(cx.waker().clone());
        state.questions.drain(..).filter(|(_, responder)| !responder.is_closed()).collect()
    }

    pub(crate) fn is_held(&self) -> bool {
        self.0.state.lock().is_held
    }

    pub(crate) fn is_at_server(&self) -> bool {
        self.0.state.lock().is_at_server
    }

    /// Whether the server has begun with it, so that nothing is gained by dropping it.
    pub(crate) fn has_begun(&self) -> bool {
        let state = self.0.state.lock();
        state.is_at_server || (state.is_under_way && !state.is_held)
    }

    pub(crate) fn check_wanted(&self) -> Result<(), Unwanted> {
        let state = self.0.state.lock();
        if state.has_left {
            Err(Unwanted::ClientLeft)
        } else if !state.is_under_way && state.send_by.is_some_and(Deadline::has_passed) {
            Err(Unwanted::TooLate)
        } else {
            Ok(())
        }
    }

    /// Marks the call as sent until the guard is dropped.
    pub(crate) fn enter_server(&self) -> AtServer<'_> {
        let mut state = self.0.state.lock();
        state.is_at_server = true;
        state.is_held = false;
        state.progress.new_round();
        AtServer(self)
    }

    pub(crate) fn leave(&self) {
        let mut state = self.0.state.lock();
        state.has_left = true;
        state.route = None;
        state.questions.clear();
    }
}

pub(crate) struct AtServer<'a>(&'a Peer);

impl AtServer<'_> {
    pub fn answered(self) {
        self.0.0.state.lock().is_under_way = true;
    }
}

impl Drop for AtServer<'_> {
    fn drop(&mut self) {
        self.0.0.state.lock().is_at_server = false;
    }
}
