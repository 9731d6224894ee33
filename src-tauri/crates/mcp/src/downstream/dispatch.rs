//! Works out who is speaking and in which revision, and starts the work for each request.

use std::sync::Arc;

use futures_util::{
    FutureExt,
    future::{Abortable, BoxFuture, ready},
};
use http::{HeaderMap, StatusCode};

use super::{
    Backend,
    conversation::Conversation,
    exchange::{Exchange, Response, Work},
    listen::listen,
    sessions::ClientSessions,
};
use crate::{
    Call, ClientProfile, Json, Method, Notification, Object, Peer, Reply, Revision, RpcError,
    TASKS_EXTENSION,
    client::{LogLevel, Outbox, Route},
    code,
    revision::meta,
    wire::{Invalid, Message, Request, mirror},
};

#[derive(Clone)]
pub(super) struct Dispatcher {
    pub sessions: Arc<ClientSessions>,
    pub backend: Arc<dyn Backend>,
}

/// Where a message came from.
pub(super) struct Origin<'a> {
    pub conversation: Option<&'a Arc<Conversation>>,
    /// Takes what the request causes before its response.
    pub outbox: Arc<Outbox>,
    /// Only over Streamable HTTP.
    pub headers: Option<&'a HeaderMap>,
}

pub(super) enum Step {
    /// A notification or a response, which gets no reply.
    Taken,
    Refused(Response),
    Started(Exchange),
}

impl Dispatcher {
    pub fn dispatch(&self, message: Result<Message, Invalid>, origin: Origin<'_>) -> Step {
        match (message, origin.conversation) {
            (Ok(Message::Request(request)), _) => {
                let id = request.id.clone();
                let refuse = |error| Step::Refused(Response::refusal(StatusCode::BAD_REQUEST, &id, error));
                return self.start(request, origin).map_or_else(refuse, Step::Started);
            }
            (Err(Invalid { id, error, .. }), _) => {
                return Step::Refused(Response::refusal(StatusCode::BAD_REQUEST, &id, error));
            }
            (Ok(Message::Response { id, outcome }), Some(conversation)) => {
                conversation.channel.answer(&id, outcome)
            }
            (Ok(Message::Notification { method, params }), Some(conversation)) => {
                self.take_note(method, params, conversation)
            }
            (Ok(_), None) => {}
        }
        Step::Taken
    }

    fn take_note(&self, method: String, params: Object, conversation: &Conversation) {
        match (method.as_str(), params.get("requestId")) {
            ("notifications/cancelled", Some(id)) => return self.sessions.cancel(conversation, id),
            ("notifications/cancelled" | "notifications/initialized", _) => return,
            (Notification::ROOTS_CHANGED, _) => {
                conversation.channel.roots_changed();
                if conversation.window().forget_roots() {
                    conversation.channel.lists_changed();
                }
            }
            // A careless server would run a tools/call that has no id, past every rule.
            (other, _) if !other.starts_with("notifications/") => return,
            _ => {}
        }
        if let Some(client) = conversation.client() {
            self.backend.notify(&Notification { method, params, client });
        }
    }

    fn start(
        &self,
        Request { id, method, mut params }: Request,
        origin: Origin<'_>,
    ) -> Result<Exchange, RpcError> {
        let mut meta = params.object("_meta").unwrap_or_default();
        let (client, log_level) = self.identify(&method, &params, &mut meta, &origin)?;
        let route = Route {
            outbox: origin.outbox.clone(),
            progress_token: meta.remove("progressToken").as_ref().map(Json::detached),
            log_level,
        };
        if meta.is_empty() {
            params.remove("_meta");
        } else {
            params.set("_meta", meta);
        }
        let duplicate =
            || RpcError::invalid_request(format!("A request with the id {id} is already in flight."));
        let (registration, cancelled) =
            self.sessions.register(origin.conversation.map(|it| &**it), &id).ok_or_else(duplicate)?;

        let revision = client.revision;
        let subject = params
            .get("name")
            .or_else(|| params.get("uri"))
            .filter(|_| revision.is_modern())
            .map(Json::detached);
        let resumed = revision
            .is_modern()
            .then(|| self.sessions.parked.resume(&method, subject.as_ref(), &params))
            .flatten();
        let work = match resumed {
            Some(Ok(work)) => {
                work.peer.set_route(Some(route));
                work
            }
            Some(Err(error)) => {
                Work { method, subject, peer: Peer::default(), future: ready(Err(error)).boxed() }
            }
            None => {
                let channel =
                    origin.conversation.filter(|_| !revision.is_modern()).map(|it| it.channel.clone());
                let peer = Peer::new(client.clone(), channel, route);
                let param_headers = origin.headers.filter(|_| revision.is_modern()).map(mirror::params_in);
                let call =
                    Call { client, peer: peer.clone(), param_headers, ..Call::new(method.clone(), params) };
                Work {
                    method,
                    subject,
                    peer,
                    future: self.work(&id, call, origin).unwrap_or_else(|error| ready(Err(error)).boxed()),
                }
            }
        };
        Ok(Exchange {
            id,
            revision,
            work: Some(work),
            cancelled: Abortable::new(std::future::pending(), cancelled),
            registration,
        })
    }

    /// Takes the revision's own keys out of `meta`.
    fn identify(
        &self,
        method: &Method,
        params: &Object,
        meta: &mut Object,
        origin: &Origin<'_>,
    ) -> Result<(Arc<ClientProfile>, Option<LogLevel>), RpcError> {
        let in_header = origin.headers.and_then(|headers| headers.get(mirror::REVISION));
        let in_header = in_header.map(|value| value.to_str().unwrap_or("?"));
        let Some(stated) = meta.remove(meta::REVISION) else {
            return legacy_client(method, params, in_header, origin.conversation, &self.sessions);
        };
        let stated = stated.as_str().ok_or_else(|| incomplete(meta::REVISION))?;
        if origin.headers.is_some() && in_header != Some(&stated) {
            return Err(mirror::mismatch(&mirror::REVISION));
        }
        let revision = Revision::parse(&stated)
            .filter(|revision| revision.is_modern())
            .ok_or_else(|| Revision::unsupported(&stated))?;
        let capabilities = meta.remove(meta::CLIENT_CAPABILITIES).filter(Json::is_object);
        let capabilities = capabilities.ok_or_else(|| incomplete(meta::CLIENT_CAPABILITIES))?;
        origin.headers.map_or(Ok(()), |headers| mirror::check(method, params, headers))?;
        let log_level = meta.remove(meta::LOG_LEVEL).map(|level| log_level(Some(&level))).transpose()?;
        let profiles =
            origin.conversation.map_or(&self.sessions.profiles, |conversation| &conversation.profiles);
        let info = meta.remove(meta::CLIENT_INFO);
        let window =
            || origin.conversation.map_or_else(|| self.sessions.window_of(info.as_ref()), |it| it.window());
        Ok((profiles.get(revision, info.as_ref(), &capabilities, window), log_level))
    }

    fn work(
        &self,
        id: &Json,
        call: Call,
        origin: Origin<'_>,
    ) -> Result<BoxFuture<'static, Result<Reply, RpcError>>, RpcError> {
        let (name, revision) = (call.method.as_str(), call.client.revision);
        if !revision.has_method(name) {
            return Err(RpcError::method_not_found(name));
        }
        let channel = call.peer.channel();
        match name {
            "initialize" | "server/discover" => {
                call.window().inspect(|window| window.note_introduction());
                return Ok(self.clone().introduce(call).boxed());
            }
            _ if call.method.is_about_task()
                && revision.is_modern()
                && !call.client.has_extension(TASKS_EXTENSION) =>
            {
                let needed =
                    serde_json::json!({ "requiredCapabilities": { "extensions": { TASKS_EXTENSION: {} } } });
                return Err(RpcError::new(
                    code::MISSING_CAPABILITY,
                    "The client has not declared the tasks extension.",
                )
                .with_data(needed));
            }
            "subscriptions/listen" => {
                return Ok(listen(self.clone(), id.clone(), call, origin.outbox).boxed());
            }
            "ping" => {}
            "logging/setLevel" => {
                let level = log_level(call.field("level"))?;
                channel.inspect(|channel| channel.set_log_level(level));
            }
            "resources/unsubscribe" => {
                let uri = call.uri().ok_or_else(|| RpcError::invalid_params("\"uri\" must be a string."))?;
                channel.inspect(|channel| channel.unsubscribe(&uri));
            }
            _ => return check_subject(&call).map(|()| self.backend.clone().call(call)),
        }
        Ok(ready(Ok(Reply::default())).boxed())
    }

    async fn introduce(self, call: Call) -> Result<Reply, RpcError> {
        let mut profile = self.backend.describe(&call).await;
        if !profile.info["name"].is_string() {
            profile.info = ClientProfile::gateway().info.decode().unwrap_or_default();
        }
        *self.sessions.server_info.lock() = Some((&profile.info).into());
        Ok(call.client.revision.introduction(profile))
    }
}

fn legacy_client(
    method: &Method,
    params: &Object,
    in_header: Option<&str>,
    conversation: Option<&Arc<Conversation>>,
    sessions: &ClientSessions,
) -> Result<(Arc<ClientProfile>, Option<LogLevel>), RpcError> {
    if method.as_str() == "initialize" {
        let revision = Revision::negotiate(&params.text("protocolVersion").unwrap_or_default());
        let window = conversation.map(|conversation| conversation.window());
        let client =
            ClientProfile::new(revision, params.get("clientInfo"), params.get("capabilities"), window);
        conversation.inspect(|conversation| conversation.set_client(client.clone()));
        return Ok((client, None));
    }
    let stated =
        in_header.map(|text| Revision::parse(text).ok_or_else(|| Revision::unsupported(text))).transpose()?;
    let known = conversation.and_then(|conversation| conversation.client());
    if known.is_none() && (stated.is_some_and(Revision::is_modern) || method.as_str() == "server/discover") {
        return Err(incomplete(meta::REVISION));
    }
    Ok((
        conversation.map_or_else(|| sessions.script(), |conversation| conversation.client_or_script()),
        conversation.and_then(|conversation| conversation.channel.log_level()),
    ))
}

fn incomplete(key: &str) -> RpcError {
    RpcError::invalid_params(format!("The request's _meta lacks a valid \"{key}\"."))
}

fn log_level(level: Option<&Json>) -> Result<LogLevel, RpcError> {
    level.and_then(LogLevel::parse).ok_or_else(|| RpcError::invalid_params("That is not a log level."))
}

/// Rules are applied to the name, so a server that ignores the case of keys must not find a second one.
fn check_subject(call: &Call) -> Result<(), RpcError> {
    let key = match call.method {
        Method::CallTool | Method::GetPrompt => "name",
        Method::ReadResource | Method::Subscribe => "uri",
        _ => return Ok(()),
    };
    if call.params.text(key).is_none() {
        return Err(RpcError::invalid_params(format!("\"{key}\" must be a string.")));
    }
    if call.field("arguments").is_some_and(|arguments| !arguments.is_object() && !arguments.is_null()) {
        return Err(RpcError::invalid_params("\"arguments\" must be an object."));
    }
    let is_twin = |other: &str, key: &str| {
        other != key
            && other.chars().flat_map(char::to_uppercase).eq(key.chars().map(|c| c.to_ascii_uppercase()))
    };
    match call.params.iter().find(|(other, _)| is_twin(other, key) || is_twin(other, "arguments")) {
        Some((twin, _)) => {
            Err(RpcError::invalid_params(format!("The key \"{twin}\" must be in lower case.")))
        }
        None => Ok(()),
    }
}
