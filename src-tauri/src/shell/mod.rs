//! All that touches Tauri's widgets.

mod app_menu;
mod tray;
mod window;

pub use app_menu::app_menu;
use tauri::menu::MenuId;
pub use tray::TrayIcon;
pub use window::Window;

use crate::action::Action;

/// An item's id is its action, so a click does what the item said even if the menu has changed since.
fn menu_id(action: &Action) -> MenuId {
    MenuId(serde_json::to_string(action).unwrap_or_default())
}

pub fn action_of(id: &MenuId) -> Option<Action> {
    serde_json::from_str(&id.0).ok()
}
