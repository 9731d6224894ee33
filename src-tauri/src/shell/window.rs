//! The window: the gateway's own web page, with no capability of Tauri's. Closing it destroys it.

use std::path::{Path, PathBuf};

use tauri::webview::{DownloadEvent, NewWindowResponse};
use tauri::{AppHandle, Manager, WebviewUrl, WebviewWindow, WebviewWindowBuilder, include_image};
use url::{Origin, Url};

use crate::action::Page;
use crate::browser::Browser;
use crate::driver::Inputs;

const LABEL: &str = "main";

#[derive(Clone)]
pub struct Window {
    pub app: AppHandle,
    pub inputs: Inputs,
    pub browser: Browser,
    /// Where the webview keeps its storage.
    pub data_folder: PathBuf,
    /// Opens the browser without holding up the window.
    pub runtime: tokio::runtime::Handle,
}

impl Window {
    pub fn show(&self, mut link: Url, page: Option<Page>) {
        if let Some(page) = page {
            link.set_fragment(Some(&format!("{}&to={}", link.fragment().unwrap_or_default(), page.route())));
        }
        let shown = match self.app.get_webview_window(LABEL) {
            Some(window) => raise(&window, page.is_some().then_some(link)),
            None => self.create(link),
        };
        if let Err(error) = shown {
            tracing::warn!("The window could not be opened: {error}");
            self.inputs
                .tell("The window could not be opened", "Run 'holdgate open' to use a browser instead.");
        }
    }

    /// A window belongs to one address, and is of no use once the gateway has moved.
    pub fn close_unless_at(&self, gateway: &str) {
        let Some(window) = self.app.get_webview_window(LABEL) else { return };
        if let (Ok(shown), Ok(gateway)) = (window.url(), Url::parse(gateway))
            && shown.origin().is_tuple()
            && shown.origin() != gateway.origin()
        {
            let _ = window.destroy();
        }
    }

    fn create(&self, link: Url) -> tauri::Result<()> {
        let own = link.origin();
        let (navigating, popping_up, inputs) = (self.clone(), self.clone(), self.inputs.clone());
        WebviewWindowBuilder::new(&self.app, LABEL, WebviewUrl::External(link))
            .title("Holdgate")
            .icon(include_image!("../icons/generated/128x128.png"))?
            .inner_size(1040.0, 720.0)
            .min_inner_size(640.0, 480.0)
            .center()
            .data_directory(self.data_folder.clone())
            .disable_drag_drop_handler()
            .on_navigation(move |url| {
                let stays = is_own_page(url, &own);
                if !stays {
                    navigating.open_outside(url.clone());
                }
                stays
            })
            .on_new_window(move |url, _| {
                popping_up.open_outside(url);
                NewWindowResponse::Deny
            })
            .on_download(move |_, event| {
                on_download(event, &inputs);
                true
            })
            .build()?
            .set_focus()
    }

    fn open_outside(&self, url: Url) {
        if !matches!(url.scheme(), "http" | "https") {
            return;
        }
        let (browser, inputs) = (self.browser, self.inputs.clone());
        self.runtime.spawn(async move {
            if let Err(cause) = browser.open(url.as_str()).await {
                inputs.tell("The browser did not open", &cause);
            }
        });
    }
}

fn raise(window: &WebviewWindow, link: Option<Url>) -> tauri::Result<()> {
    if let Some(link) = link {
        window.navigate(link)?;
    }
    window.unminimize()?;
    window.set_focus()
}

/// A `blob:` has the origin of the page that made it, and is how the page saves a file.
fn is_own_page(url: &Url, own: &Origin) -> bool {
    url.origin() == *own && (url.scheme() == "blob" || url.path().starts_with("/ui/"))
}

fn on_download(event: DownloadEvent, inputs: &Inputs) {
    match event {
        // With no Downloads folder the webview would save in the working directory, wherever that is.
        DownloadEvent::Requested { destination, .. } if dirs::download_dir().is_none() => {
            if let (Some(folder), Some(name)) = (dirs::home_dir(), destination.file_name()) {
                *destination = unused_path(&folder, Path::new(name));
            }
        }
        DownloadEvent::Finished { success: true, path, .. } => {
            inputs.tell("Saved", &path.map_or("In Downloads".to_owned(), |path| path.display().to_string()));
        }
        DownloadEvent::Finished { .. } => {
            inputs.tell("The file was not saved", "Check that your Downloads folder has room.");
        }
        _ => {}
    }
}

fn unused_path(folder: &Path, name: &Path) -> PathBuf {
    let stem = name.file_stem().unwrap_or_default().to_string_lossy();
    let extension = name.extension().unwrap_or_default();
    let mut path = folder.join(name);
    let mut copies = 0;
    while path.exists() {
        copies += 1;
        path = folder.join(format!("{stem} ({copies})")).with_added_extension(extension);
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_gateways_own_pages_load_in_the_window() {
        let own = Url::parse("http://127.0.0.1:4653/ui/").unwrap().origin();
        for (url, stays) in [
            ("http://127.0.0.1:4653/ui/#/waiting", true),
            ("blob:http://127.0.0.1:4653/1234", true),
            ("http://127.0.0.1:4653/oauth/callback", false),
            ("http://127.0.0.1:4654/ui/", false),
            ("blob:https://other.example/1234", false),
            ("tauri://localhost/ui/", false),
            ("file:///ui/", false),
        ] {
            assert_eq!(is_own_page(&Url::parse(url).unwrap(), &own), stays, "{url}");
        }
    }

    #[test]
    fn a_download_replaces_no_file() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("calls.csv"), "").unwrap();
        assert_eq!(unused_path(folder.path(), Path::new("calls.csv")), folder.path().join("calls (1).csv"));
    }
}
