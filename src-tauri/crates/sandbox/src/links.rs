//! Follows a path as the kernel would, and notes each link on the way.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

const MOST_LINKS: usize = 40;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SymbolicLink {
    pub at: PathBuf,
    pub target: PathBuf,
}

#[derive(Debug, Default)]
pub(crate) struct Followed {
    pub real: PathBuf,
    pub links: Vec<SymbolicLink>,
}

pub(crate) fn follow(path: &Path) -> io::Result<Followed> {
    let mut followed = Followed::default();
    followed.walk(path)?;
    Ok(followed)
}

impl Followed {
    fn walk(&mut self, path: &Path) -> io::Result<()> {
        for part in path.components() {
            match part {
                Component::CurDir => {}
                Component::ParentDir => _ = self.real.pop(),
                Component::Prefix(_) | Component::RootDir => self.real.push(part),
                Component::Normal(name) => self.enter(self.real.join(name))?,
            }
        }
        Ok(())
    }

    fn enter(&mut self, next: PathBuf) -> io::Result<()> {
        if !fs::symlink_metadata(&next)?.is_symlink() {
            self.real = next;
            return Ok(());
        }
        if self.links.len() == MOST_LINKS {
            return Err(io::Error::other("its links go round in a circle"));
        }
        let target = fs::read_link(&next)?;
        self.links.push(SymbolicLink { at: next, target: target.clone() });
        self.walk(&target)
    }
}
