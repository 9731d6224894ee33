//! The little that the app asks of GTK itself. GTK may be used on the main thread only.

use std::cell::Cell;
use std::sync::LazyLock;

use gtk::prelude::*;
use gtk::{ButtonsType, Clipboard, MessageDialog, MessageType, ResponseType, WindowPosition, gdk, glib};

use crate::controller::Wording;

/// Tauri would panic where this fails. To be called before any thread starts.
pub fn open_display() -> bool {
    super::opengl::leave_unloaded();
    let opened = gtk::init().is_ok();
    if opened {
        glib::set_application_name("Holdgate");
    }
    opened
}

/// The tray's library is loaded at its first use, which panics if it is not installed.
pub fn can_draw_tray() -> bool {
    static FOUND: LazyLock<bool> = LazyLock::new(|| {
        let found = std::panic::catch_unwind(|| _ = &*libappindicator_sys::LIB).is_ok();
        if !found {
            tracing::warn!("There is no tray icon. Install libayatana-appindicator3 to get one.");
        }
        found
    });
    *FOUND
}

pub fn ask(wording: Wording, answer: impl FnOnce(bool) + Send + 'static) {
    glib::idle_add_once(move || {
        let dialog = MessageDialog::builder()
            .title("Holdgate")
            .message_type(MessageType::Warning)
            .buttons(ButtonsType::None)
            .text(wording.title)
            .secondary_text(wording.detail)
            .window_position(WindowPosition::Center)
            .skip_taskbar_hint(false)
            .build();
        dialog.add_buttons(&[(wording.no, ResponseType::No), (wording.yes, ResponseType::Yes)]);
        let answer = Cell::new(Some(answer));
        dialog.connect_response(move |dialog, response| {
            if let Some(answer) = answer.take() {
                answer(response == ResponseType::Yes);
                dialog.close();
            }
        });
        dialog.present();
    });
}

pub fn copy(text: String) {
    glib::idle_add_once(move || Clipboard::get(&gdk::SELECTION_CLIPBOARD).set_text(&text));
}
