//! Notifications over one lasting D-Bus connection.
//!
//! notify-rust, which the other systems use, subscribes anew after each signal here, and so can miss a click
//! that follows an `ActivationToken` at once.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use futures_util::StreamExt;
use tauri::include_image;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinHandle;
use zbus::proxy::{Builder, CacheProperties};
use zbus::zvariant::Value;
use zbus::{Message, Proxy};

use super::notification::{self, Capabilities};
use crate::controller::{Change, Input};
use crate::inputs::Inputs;
use crate::view::notices::{Notice, Topic};

const NAME: &str = "org.freedesktop.Notifications";
const PATH: &str = "/org/freedesktop/Notifications";
const CALL_PATIENCE: Duration = Duration::from_secs(25);
const EXIT_PATIENCE: Duration = Duration::from_secs(2);

pub struct Notifier {
    changes: UnboundedSender<Change>,
    task: JoinHandle<()>,
}

impl Notifier {
    pub fn start(inputs: Inputs) -> Self {
        let (changes, received) = unbounded_channel();
        let task = tokio::spawn(async {
            if let Err(error) = serve(received, inputs).await {
                tracing::warn!("Notifications cannot be shown: {error}");
            }
        });
        Self { changes, task }
    }

    pub fn apply(&self, change: Change) {
        let _ = self.changes.send(change);
    }

    /// Lets the last changes reach the daemon.
    pub async fn finish(self) {
        drop(self.changes);
        let _ = tokio::time::timeout(EXIT_PATIENCE, self.task).await;
    }
}

async fn serve(mut changes: UnboundedReceiver<Change>, inputs: Inputs) -> zbus::Result<()> {
    let connection = zbus::connection::Builder::session()?.method_timeout(CALL_PATIENCE).build().await?;
    let builder = Builder::<Proxy>::new(&connection).destination(NAME)?.path(PATH)?.interface(NAME)?;
    let proxy = builder.cache_properties(CacheProperties::No).build().await?;
    let mut signals = proxy.receive_all_signals().await?;
    let mut owners = proxy.receive_owner_changed().await?;
    let mut daemon = Daemon { proxy, inputs, shown: BTreeMap::new() };
    loop {
        tokio::select! {
            biased;
            Some(owner) = owners.next() => daemon.owner_changed(owner.map(|name| name.to_string())).await,
            Some(signal) = signals.next() => daemon.signalled(&signal),
            change = changes.recv() => match change {
                Some(Change::Show(notice)) => daemon.show(notice).await,
                Some(Change::Withdraw(topic)) => daemon.withdraw(&topic).await,
                None => return Ok(()),
            },
        }
    }
}

struct Daemon {
    proxy: Proxy<'static>,
    inputs: Inputs,
    shown: BTreeMap<Topic, Shown>,
}

struct Shown {
    notice: Notice,
    /// `None` while no daemon has taken it.
    receipt: Option<Receipt>,
}

/// Each daemon counts from 1, so an id means nothing without the daemon that gave it.
#[derive(PartialEq)]
struct Receipt {
    daemon: Option<String>,
    id: u32,
}

impl Receipt {
    fn new(from: &Message, id: u32) -> Self {
        Self { daemon: from.header().sender().map(ToString::to_string), id }
    }
}

impl Daemon {
    async fn show(&mut self, notice: Notice) {
        let earlier = self.shown.get(&notice.topic).and_then(|shown| shown.receipt.as_ref());
        let sent = self.notify(&notice, earlier.map_or(0, |receipt| receipt.id)).await;
        let receipt = sent.inspect_err(|error| tracing::warn!("A notification was not shown: {error}")).ok();
        self.shown.insert(notice.topic.clone(), Shown { notice, receipt });
    }

    async fn notify(&self, notice: &Notice, replaces: u32) -> zbus::Result<Receipt> {
        let daemon = Capabilities(self.proxy.call("GetCapabilities", &()).await?);
        let hints = HashMap::from([
            ("desktop-entry", Value::from("holdgate")),
            ("image-data", picture()),
            ("resident", notice.resident.into()),
            ("urgency", 1_u8.into()),
        ]);
        // Never, or when the desktop sees fit.
        let expires: i32 = if notice.urgent { 0 } else { -1 };
        let (body, actions) = (notification::body(notice, &daemon), notification::actions(notice, &daemon));
        let arguments = ("Holdgate", replaces, "", &notice.title, body, actions, hints, expires);
        let reply = self.proxy.call_method("Notify", &arguments).await?;
        Ok(Receipt::new(&reply, reply.body().deserialize()?))
    }

    async fn withdraw(&mut self, topic: &Topic) {
        if let Some(receipt) = self.shown.remove(topic).and_then(|shown| shown.receipt) {
            // It fails if the person has just closed it.
            let _ = self.proxy.call_method("CloseNotification", &receipt.id).await;
        }
    }

    /// A daemon that starts late, or again, gets what still stands.
    async fn owner_changed(&mut self, owner: Option<String>) {
        self.shown.remove(&Topic::Message);
        let mut missing = Vec::new();
        for shown in self.shown.values_mut() {
            shown.receipt.take_if(|receipt| receipt.daemon != owner);
            if shown.receipt.is_none() && owner.is_some() {
                missing.push(shown.notice.clone());
            }
        }
        for notice in missing {
            self.show(notice).await;
        }
    }

    fn signalled(&mut self, signal: &Message) {
        let about = |id| {
            let receipt = Some(Receipt::new(signal, id));
            self.shown.values().find(|shown| shown.receipt == receipt).map(|shown| &shown.notice)
        };
        match signal.header().member().map(|member| member.as_str()) {
            Some("ActionInvoked") => {
                if let Ok((id, key)) = signal.body().deserialize::<(u32, String)>()
                    && let Some(action) = about(id).and_then(|notice| notification::action_for(notice, &key))
                {
                    self.inputs.send(Input::Act(action.clone()));
                }
            }
            Some("NotificationClosed") => {
                if let Ok((id, _reason)) = signal.body().deserialize::<(u32, u32)>()
                    && let Some(topic) = about(id).map(|notice| notice.topic.clone())
                {
                    self.shown.remove(&topic);
                    self.inputs.send(Input::NoticeClosed(topic));
                }
            }
            _ => {}
        }
    }
}

/// The icon as pixels, which show even where the app is not installed.
fn picture() -> Value<'static> {
    const SIDE: i32 = 64;
    let image = include_image!("../icons/generated/64x64.png");
    let (row_bytes, has_alpha, bits, channels) = (SIDE * 4, true, 8_i32, 4_i32);
    Value::from((SIDE, SIDE, row_bytes, has_alpha, bits, channels, image.rgba().to_vec()))
}
