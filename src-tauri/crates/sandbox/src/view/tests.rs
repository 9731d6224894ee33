use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::sync::Arc;

use super::Access::{Hidden, Read, Write};
use super::*;

struct Disk {
    _folder: tempfile::TempDir,
    home: PathBuf,
}

impl Disk {
    /// `a/` is a folder, `a>b` a link, `a!` a program, and anything else a file.
    fn with(entries: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let home = folder.path().canonicalize().unwrap();
        for entry in entries.split_whitespace().chain([".data/holdgate/own/"]) {
            let (name, target) = entry.split_once('>').unwrap_or((entry, ""));
            let path = home.join(name.trim_end_matches('!'));
            fs::create_dir_all(if name.ends_with('/') { &path } else { path.parent().unwrap() }).unwrap();
            if !target.is_empty() {
                symlink(home.join(target), path).unwrap();
            } else if !name.ends_with('/') {
                fs::write(&path, "").unwrap();
                let mode = if name.ends_with('!') { 0o700 } else { 0o600 };
                fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
            }
        }
        Self { _folder: folder, home }
    }

    fn view(&self, program: &str, project: &str, read: &str, write: &str) -> View {
        let words = |list: &str| list.split_whitespace().map(String::from).collect::<Vec<_>>();
        let ours = self.home.join(".data/holdgate");
        let places = Places { own_folder: ours.join("own"), hidden: vec![ours], bundle: None };
        let launch = Launch {
            program: self.home.join(program),
            args: Vec::new(),
            folder: None,
            project: Some(self.home.join(project)),
            search_path: "".into(),
            inherited: vec![("HOME".into(), self.home.clone().into())],
            own_variables: Vec::new(),
            report: Arc::new(drop),
        };
        View::new(&Rules::parse(&words(read), &words(write), &[]).unwrap(), &places, &launch, &[])
    }

    fn expect(&self, view: &View, expected: &[(&str, Access)]) {
        for (path, access) in expected {
            assert_eq!(view.access(&self.home.join(path)), *access, "{path}");
        }
    }
}

#[test]
fn the_wider_right_holds_where_paths_overlap() {
    let disk = Disk::with("a/in/ b/in/");
    let view = disk.view("none", "", "~/a ~/b/in", "~/a/in ~/b");
    disk.expect(&view, &[("a", Read), ("a/in/x", Write), ("b/in", Write), ("c", Hidden)]);
}

#[test]
fn our_home_stays_hidden_and_cannot_be_moved_out_of_hiding() {
    let disk = Disk::with(".data/holdgate/gateway.json alias>.data/holdgate");
    let view = disk.view("none", "", "~/.data/holdgate/gateway.json", "~");
    disk.expect(
        &view,
        &[(".data/holdgate/gateway.json", Hidden), (".data/holdgate/own", Write), ("x", Write)],
    );
    assert!(view.paths.contains_key(&disk.home.join(".data")));
    disk.expect(&disk.view("none", "", "~/alias", ""), &[(".data/holdgate/gateway.json", Hidden)]);
}

#[test]
fn a_link_that_the_server_could_have_made_gives_it_nothing() {
    let disk = Disk::with(".ssh/key work/docs>.ssh work/run>.ssh/key mine>notes notes/");
    let view = disk.view("work/run", "work", "${project}/docs ~/mine", "${project} ${project}/docs");
    disk.expect(&view, &[(".ssh/key", Hidden), ("work", Write), ("notes", Read)]);
}

#[test]
fn the_home_folder_is_no_project() {
    let disk = Disk::with("notes/");
    disk.expect(&disk.view("none", "", "", "${project}"), &[("notes", Hidden)]);
}

#[test]
fn an_installation_is_its_code_and_not_what_lies_beside_it() {
    let disk = Disk::with(
        ".local/bin/tool>tools/x/bin/tool .local/share/secret tools/x/bin/tool! tools/x/lib/ tools/x/token \
         app/node_modules/a/node_modules/b/cli! app/.env .pyenv/shims/python! .pyenv/versions/",
    );
    disk.expect(
        &disk.view(".local/bin/tool", "", "", ""),
        &[
            ("tools/x/lib", Read),
            (".local/bin", Read),
            (".local/share/secret", Hidden),
            ("tools/x/token", Hidden),
        ],
    );
    disk.expect(
        &disk.view("app/node_modules/a/node_modules/b/cli", "", "", ""),
        &[("app/node_modules/c", Read), ("app/.env", Hidden)],
    );
    disk.expect(&disk.view(".pyenv/shims/python", "", "", ""), &[(".pyenv/versions", Read)]);
}
