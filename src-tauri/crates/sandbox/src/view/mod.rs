//! The files that one start of a command may see. Every path here is real: it has no link in it.

#[cfg(test)]
#[cfg(unix)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::installation;
use crate::launch::{Launch, Report};
use crate::links::{Followed, SymbolicLink, follow};
use crate::rules::{NEVER_SHARED, PathRule, Rules};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    Hidden,
    Read,
    Write,
}

/// Holdgate's own files, and the parts of them that are this server's.
#[derive(Debug, Clone, Default)]
pub struct Places {
    /// Never shown, even inside a listed path.
    pub hidden: Vec<PathBuf>,
    /// For its caches. It is made at the first start.
    pub own_folder: PathBuf,
    /// The unpacked bundle that it runs from.
    pub bundle: Option<PathBuf>,
}

#[derive(Debug, Default)]
pub(crate) struct View {
    /// A folder comes before what is in it, and the later entry holds.
    pub paths: BTreeMap<PathBuf, Access>,
    /// Those by which the paths were named.
    pub links: BTreeSet<SymbolicLink>,
}

impl View {
    pub fn new(rules: &Rules, places: &Places, launch: &Launch, system: &[&str]) -> Self {
        let note = |path: &Path, why: &dyn std::fmt::Display| {
            (launch.report)(Report::Note(format!("The sandbox leaves out {}: {why}.", path.display())));
        };
        let listed = |rules: &[PathRule]| -> Vec<_> {
            let found = |path: PathBuf| follow(&path).inspect_err(|error| note(&path, error)).ok();
            paths_of(rules, launch).into_iter().filter_map(found).collect()
        };
        let (mut write, mut read) = (listed(&rules.write), listed(&rules.read));
        read.extend(installation::script(launch).and_then(|script| follow(&script).ok()));

        // The server could point such a link anywhere before its next start.
        let writable: Vec<_> = write.iter().map(|it| it.real.clone()).collect();
        let is_writable = |path: &Path| writable.iter().any(|folder| path.starts_with(folder));
        for list in [&mut write, &mut read] {
            list.retain(|it| {
                let changeable = it.links.iter().find(|link| is_writable(&link.at));
                changeable
                    .inspect(|link| note(&link.at, &"it is a link that the server could change"))
                    .is_none()
            });
        }

        let unlisted = system.iter().map(PathBuf::from).chain(installation::of(launch));
        read.extend(unlisted.filter_map(|path| follow(&path).ok()));
        let hidden: Vec<_> = places.hidden.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let is_closed = |path: &Path| {
            hidden.iter().any(|it| path.starts_with(it)) || NEVER_SHARED.iter().any(|it| path.starts_with(it))
        };
        let mut view = Self::default();
        for (access, mut list) in [(Access::Write, write), (Access::Read, read)] {
            list.sort_by(|a, b| a.real.cmp(&b.real));
            list.into_iter().filter(|it| !is_closed(&it.real)).for_each(|it| view.allow(it, access));
        }
        hidden.iter().for_each(|path| view.hide(path));
        for (path, access) in
            [(Some(&places.own_folder), Access::Write), (places.bundle.as_ref(), Access::Read)]
        {
            path.and_then(|path| follow(path).ok()).into_iter().for_each(|it| view.allow(it, access));
        }
        view
    }

    pub fn access(&self, path: &Path) -> Access {
        path.ancestors().find_map(|above| self.paths.get(above)).copied().unwrap_or(Access::Hidden)
    }

    fn allow(&mut self, Followed { real, links }: Followed, access: Access) {
        self.links.extend(links);
        if self.access(&real) < access {
            self.paths.insert(real, access);
        }
    }

    fn hide(&mut self, path: &Path) {
        if self.access(path) == Access::Hidden {
            return;
        }
        // A folder with an entry of its own cannot be renamed, which would take the path out of hiding.
        let movable: Vec<_> =
            path.ancestors().skip(1).filter(|it| self.access(it) == Access::Write).collect();
        self.paths.extend(movable.into_iter().map(|folder| (folder.to_owned(), Access::Write)));
        self.paths.insert(path.to_owned(), Access::Hidden);
    }
}

/// A client that has no project open runs in the home folder, and "this project only" does not mean all of that.
fn paths_of(rules: &[PathRule], launch: &Launch) -> Vec<PathBuf> {
    let home = launch.home();
    let real_home = home.as_ref().and_then(|home| home.canonicalize().ok()).unwrap_or_default();
    let is_project =
        |folder: &&Path| folder.canonicalize().is_ok_and(|folder| !real_home.starts_with(folder));
    let project = launch.project.as_deref().filter(is_project);
    rules.iter().filter_map(|rule| rule.path(home.as_deref(), project)).collect()
}
