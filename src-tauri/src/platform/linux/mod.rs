mod autostart;
mod notification;
mod notifier;
mod opengl;
mod scheme;
mod toolkit;

pub use autostart::{add_login_item, remove_login_item, starts_at_login};
pub use notifier::Notifier;
pub use scheme::register_scheme;
pub use toolkit::{ask, can_draw_tray, copy, open_display};
