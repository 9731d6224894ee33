//! On X11, GTK loads the OpenGL driver as it starts, which costs a tray icon some 30 MB for as long as it runs.

#![allow(unsafe_code)]

use std::{env, ptr};

const SWITCH: &str = "GDK_GL";

/// Has GTK draw without OpenGL, unless the person chose otherwise. The programs that the app starts are not
/// affected. To be called before GTK starts, and before any thread does.
pub fn leave_unloaded() {
    if env::var_os(SWITCH).is_some() || env::var_os("WAYLAND_DISPLAY").is_some() {
        return;
    }
    // SAFETY: no other thread exists to read the environment, and GTK takes null for "no arguments".
    unsafe {
        env::set_var(SWITCH, "disable");
        gtk::ffi::gtk_parse_args(ptr::null_mut(), ptr::null_mut());
        env::remove_var(SWITCH);
    }
}
