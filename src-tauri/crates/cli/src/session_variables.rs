//! A gateway outlives the client that started it and serves others, so it keeps none of that client's own variables.

use tokio::process::Command;

/// What a program gets from the login session, and what Holdgate itself is set up by.
const NAMES: &str = "HOME USER LOGNAME SHELL PATH LANG LANGUAGE TZ TMPDIR DISPLAY WAYLAND_DISPLAY XAUTHORITY \
    DBUS_SESSION_BUS_ADDRESS DESKTOP_SESSION GDK_BACKEND APPIMAGE APPDIR HEADLESS BROWSER MCP_OAUTH_MAX_WAIT_SECONDS \
    HTTP_PROXY HTTPS_PROXY ALL_PROXY NO_PROXY SSL_CERT_FILE SSL_CERT_DIR NODE_EXTRA_CA_CERTS REQUESTS_CA_BUNDLE \
    CURL_CA_BUNDLE OTEL_SDK_DISABLED SSH_CONNECTION SSH_TTY \
    APPDATA LOCALAPPDATA USERPROFILE USERNAME USERDOMAIN HOMEDRIVE HOMEPATH SYSTEMROOT SYSTEMDRIVE WINDIR COMSPEC \
    PATHEXT TEMP TMP PROGRAMDATA PROGRAMFILES PROGRAMFILES(X86) PROCESSOR_ARCHITECTURE";
const STARTS: [&str; 4] = ["HOLDGATE_", "OTEL_EXPORTER_OTLP_", "XDG_", "LC_"];

pub fn keep_only(command: &mut Command) {
    for (name, _) in std::env::vars_os() {
        let upper = name.to_string_lossy().to_uppercase();
        let is_kept =
            NAMES.split(' ').any(|kept| kept == upper) || STARTS.iter().any(|start| upper.starts_with(start));
        if !is_kept {
            command.env_remove(name);
        }
    }
}
