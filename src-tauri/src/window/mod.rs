//! The window: the gateway's own web page, in a process of its own. A webview never gives its memory back, and a
//! process does when it ends.

mod keeper;
mod messages;
mod page;
mod process;

pub use keeper::Window;
pub use process::run;
