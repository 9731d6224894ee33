//! Embeds the UI. No built UI is committed, so a checkout without one, as `cargo install` makes, builds it here.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const NPM: &str = if cfg!(windows) { "npm.cmd" } else { "npm" };

fn main() -> io::Result<()> {
    let folder = |name| env::var_os(name).map(PathBuf::from).ok_or(io::ErrorKind::NotFound);
    let (manifest, out) = (folder("CARGO_MANIFEST_DIR")?, folder("OUT_DIR")?);
    let root = manifest.ancestors().nth(3).ok_or(io::ErrorKind::NotFound)?;
    let dist = root.join("ui/dist");
    let is_built = dist.join("index.html").exists();
    println!("cargo::rerun-if-changed=build.rs");

    let mut table = String::new();
    if env::var("PROFILE").is_ok_and(|profile| profile == "debug")
        && (is_built || root.join("node_modules").exists())
    {
        // A developer's build reads the UI from disk, so that changing it needs no compile.
        println!("cargo::rustc-env=HOLDGATE_UI_FOLDER={}", dist.display());
    } else if is_built {
        println!("cargo::rerun-if-changed={}", dist.display());
        list_files(&dist, "", &mut table)?;
    } else {
        println!("cargo::rerun-if-changed={}", root.join("ui").display());
        match build_ui(root, &out.join("workspace")) {
            Ok(dist) => list_files(&dist, "", &mut table)?,
            Err(error) => {
                println!("cargo::warning=Holdgate is built without its UI, which needs Node and npm: {error}")
            }
        }
    }
    fs::write(out.join("ui_files.rs"), format!("&[{table}]"))
}

/// Builds in a copy, since a build script must not write to its sources.
fn build_ui(root: &Path, copy: &Path) -> io::Result<PathBuf> {
    let _ = fs::remove_dir_all(copy.join("ui"));
    for name in ["package.json", "package-lock.json", ".npmrc", "tests/package.json", "icons", "ui"] {
        copy_tree(&root.join(name), &copy.join(name))?;
    }
    let install = ["ci", "--workspace=ui", "--include-workspace-root", "--include=dev", "--loglevel=error"];
    for args in [&install[..], &["run", "--workspace=ui", "build"]] {
        let output = Command::new(NPM).args(args).current_dir(copy).output()?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr).replace('\n', " ");
            return Err(io::Error::other(format!("npm {} failed: {said}", args[0])));
        }
    }
    let _ = fs::remove_dir_all(copy.join("node_modules"));
    Ok(copy.join("ui/dist"))
}

fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_file() {
        fs::create_dir_all(to.parent().unwrap_or(to))?;
        return fs::copy(from, to).map(drop);
    }
    for entry in fs::read_dir(from)? {
        let name = entry?.file_name();
        if name != "node_modules" {
            copy_tree(&from.join(&name), &to.join(&name))?;
        }
    }
    Ok(())
}

fn list_files(folder: &Path, prefix: &str, table: &mut String) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) = (entry.path(), format!("{prefix}{}", entry.file_name().to_string_lossy()));
        if path.is_dir() {
            list_files(&path, &format!("{name}/"), table)?;
        } else {
            let _ = write!(table, "({name:?}, include_bytes!({path:?})),");
        }
    }
    Ok(())
}
