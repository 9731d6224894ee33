use tauri::menu::{Menu, MenuItem, SubmenuBuilder};
use tauri::{AppHandle, Wry};

use super::menu_id;
use crate::action::Action;

/// For macOS, whose shortcuts work through this menu. Its stock Quit would not ask about calls in flight.
pub fn app_menu(app: &AppHandle) -> tauri::Result<Menu<Wry>> {
    let quit = MenuItem::with_id(app, menu_id(&Action::Quit), "Quit Holdgate", true, Some("CmdOrCtrl+Q"))?;
    let main = SubmenuBuilder::new(app, "Holdgate").hide().separator().item(&quit).build()?;
    let edit = SubmenuBuilder::new(app, "Edit").undo().redo().separator().cut().copy().paste().select_all();
    let window = SubmenuBuilder::new(app, "Window").minimize().close_window().build()?;
    Menu::with_items(app, &[&main, &edit.build()?, &window])
}
