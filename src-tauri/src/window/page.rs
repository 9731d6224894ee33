//! The webview. It loads only the gateway's own pages, and has no capability of Tauri's.

use std::path::{Path, PathBuf};

use tauri::webview::{DownloadEvent, NewWindowResponse};
use tauri::{AppHandle, Manager, WebviewUrl, WebviewWindowBuilder, include_image};
use url::{Origin, Url};

use super::messages::{ShowWindow, WindowReport};

const LABEL: &str = "main";

/// `data_folder` is where the webview keeps its storage.
pub fn show(
    app: &AppHandle,
    ShowWindow { link, turns_page }: ShowWindow,
    data_folder: &Path,
) -> tauri::Result<()> {
    let Some(window) = app.get_webview_window(LABEL) else { return create(app, link, data_folder) };
    if turns_page {
        window.navigate(link)?;
    }
    window.unminimize()?;
    window.set_focus()
}

fn create(app: &AppHandle, link: Url, data_folder: &Path) -> tauri::Result<()> {
    let own = link.origin();
    WebviewWindowBuilder::new(app, LABEL, WebviewUrl::External(link))
        .title("Holdgate")
        .icon(include_image!("../icons/generated/128x128.png"))?
        .inner_size(1040.0, 720.0)
        .min_inner_size(640.0, 480.0)
        .center()
        .data_directory(data_folder.to_owned())
        .disable_drag_drop_handler()
        .on_navigation(move |url| {
            let stays = is_own_page(url, &own);
            if !stays {
                WindowReport::OpenOutside(url.clone()).send();
            }
            stays
        })
        .on_new_window(|url, _| {
            WindowReport::OpenOutside(url).send();
            NewWindowResponse::Deny
        })
        .on_download(|_, event| {
            on_download(event);
            true
        })
        .build()?
        .set_focus()
}

/// A `blob:` has the origin of the page that made it, and is how the page saves a file.
fn is_own_page(url: &Url, own: &Origin) -> bool {
    url.origin() == *own && (url.scheme() == "blob" || url.path().starts_with("/ui/"))
}

fn on_download(event: DownloadEvent) {
    match event {
        // With no Downloads folder the webview would save in the working directory, wherever that is.
        DownloadEvent::Requested { destination, .. } if dirs::download_dir().is_none() => {
            if let (Some(folder), Some(name)) = (dirs::home_dir(), destination.file_name()) {
                *destination = unused_path(&folder, Path::new(name));
            }
        }
        DownloadEvent::Finished { success: true, path, .. } => {
            WindowReport::tell(
                "Saved",
                &path.map_or("In Downloads".to_owned(), |path| path.display().to_string()),
            )
            .send();
        }
        DownloadEvent::Finished { .. } => {
            WindowReport::tell("The file was not saved", "Check that your Downloads folder has room.").send();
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
