//! macOS and Windows.

#[cfg_attr(windows, path = "run_key.rs")]
#[cfg_attr(target_os = "macos", path = "launch_agent.rs")]
mod autostart;
#[cfg_attr(windows, path = "toast.rs")]
#[cfg_attr(target_os = "macos", path = "alert.rs")]
mod notification;
mod notifier;

use std::error::Error;

pub use autostart::{add_login_item, remove_login_item, starts_at_login};
use holdgate_api::Home;
pub use notifier::Notifier;
use rfd::{AsyncMessageDialog, MessageButtons, MessageDialogResult, MessageLevel};
use tauri::AppHandle;

use crate::controller::Wording;

pub fn open_display() -> bool {
    true
}

pub fn can_draw_tray() -> bool {
    true
}

/// Succeeds only if a link will really arrive.
pub fn register_scheme(app: &AppHandle, home: &Home) -> Result<(), Box<dyn Error>> {
    use tauri_plugin_deep_link::DeepLinkExt;

    if !home.is_default() {
        return Err("holdgate:// links are left to the default home".into());
    }
    if cfg!(target_os = "macos") {
        // The system reads the scheme from the bundle.
        let bundled = crate::identity::program()?.contains(".app/Contents/MacOS/");
        return if bundled { Ok(()) } else { Err("the program is not in an app bundle".into()) };
    }
    app.deep_link().register(crate::links::SCHEME)?;
    let registered = app.deep_link().is_registered(crate::links::SCHEME)?;
    if registered { Ok(()) } else { Err("another program handles holdgate:// links".into()) }
}

pub fn ask(wording: Wording, answer: impl FnOnce(bool) + Send + 'static) {
    // The blocking form would stop the main thread on macOS, and the tray with it.
    tokio::spawn(async move {
        let result = AsyncMessageDialog::new()
            .set_level(MessageLevel::Warning)
            .set_title(wording.title)
            .set_description(wording.detail)
            .set_buttons(MessageButtons::OkCancelCustom(wording.yes.to_owned(), wording.no.to_owned()))
            .show()
            .await;
        answer(matches!(result, MessageDialogResult::Custom(label) if label == wording.yes));
    });
}

pub fn copy(text: String) {
    if let Err(error) = arboard::Clipboard::new().and_then(|mut clipboard| clipboard.set_text(text)) {
        tracing::warn!("Copying failed: {error}");
    }
}
