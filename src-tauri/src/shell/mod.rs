//! Tauri's app, its menus and the tray.

mod app_menu;
mod tray;

use holdgate_api::Home;
use tauri::menu::MenuId;
use tauri::{App, Builder, RunEvent, Wry};
use tauri_plugin_deep_link::DeepLinkExt;
pub use tray::TrayIcon;

use crate::action::Action;
use crate::identity;
use crate::links::Link;

pub fn builder(act: impl Fn(Action) + Send + Sync + 'static) -> Builder<Wry> {
    let builder =
        Builder::default().on_menu_event(move |_, event| action_of(event.id()).into_iter().for_each(&act));
    if cfg!(target_os = "macos") { builder.menu(app_menu::app_menu) } else { builder }
}

pub fn build(
    builder: Builder<Wry>,
    home: &Home,
    act: impl Fn(Action) + Send + Sync + 'static,
) -> tauri::Result<App> {
    let mut context = tauri::generate_context!();
    context.config_mut().identifier = identity::of(home);
    // There it names a socket in /tmp, which all accounts share.
    #[cfg(target_os = "macos")]
    context.config_mut().identifier.push_str(&format!(".user{}", rustix::process::getuid().as_raw()));
    #[cfg_attr(not(target_os = "macos"), expect(unused_mut))]
    let mut app = builder.plugin(tauri_plugin_deep_link::init()).build(context)?;
    // The handle's method of this name is undone as the app launches.
    #[cfg(target_os = "macos")]
    app.set_activation_policy(tauri::ActivationPolicy::Accessory);
    // macOS hands a link to one of the bundle's running processes. Elsewhere it is an argument.
    app.deep_link().on_open_url(move |event| {
        event.urls().iter().for_each(|url| act(Link::request(url.as_str()).into()));
    });
    Ok(app)
}

/// On macOS, starting the app again starts no second process.
#[cfg_attr(not(target_os = "macos"), expect(unused_variables))]
pub fn on_reopen(event: &RunEvent, act: impl Fn(Action)) {
    #[cfg(target_os = "macos")]
    if let RunEvent::Reopen { .. } = event {
        act(crate::action::Request::OpenWindow(None).into());
    }
}

/// An item's id is its action, so a click does what the item said even if the menu has changed since.
fn menu_id(action: &Action) -> MenuId {
    MenuId(serde_json::to_string(action).unwrap_or_default())
}

fn action_of(id: &MenuId) -> Option<Action> {
    serde_json::from_str(&id.0).ok()
}
