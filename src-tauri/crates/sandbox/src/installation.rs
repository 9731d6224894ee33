//! What a command must be able to read in order to run at all.
//!
//! A server may be able to rewrite what leads here, such as a link in its project. So nothing is ever added but
//! programs and the folders that hold code.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::launch::Launch;
use crate::links::follow;
use crate::runner::Runner;

/// Of the folder above a `bin`. The rest of it may be `~/.local/share`, or hold a registry's token.
const CODE: [&str; 6] = ["bin", "lib", "lib64", "libexec", "include", "pyvenv.cfg"];
const INTERPRETERS: [&str; 7] = ["node", "python", "deno", "bun", "ruby", "bash", "sh"];
const MOST_INTERPRETERS: usize = 4;

pub(crate) fn of(launch: &Launch) -> Vec<PathBuf> {
    let helpers = Runner::of(&launch.program).map(|runner| runner.helpers).unwrap_or_default();
    let programs = helpers.iter().filter_map(|name| launch.find(name)).chain([launch.program.clone()]);
    let with_interpreters = programs.flat_map(|program| {
        std::iter::successors(Some(program), |script| interpreter(script, launch)).take(MOST_INTERPRETERS)
    });
    with_interpreters.flat_map(|program| around(&program)).chain(script(launch).and_then(modules)).collect()
}

/// The file that an interpreter is told to run.
pub(crate) fn script(launch: &Launch) -> Option<PathBuf> {
    let name = launch.program.file_name()?.to_str()?.trim_end_matches(|c: char| c.is_numeric() || c == '.');
    let first =
        launch.args.iter().find(|arg| !arg.starts_with('-')).filter(|_| INTERPRETERS.contains(&name))?;
    Some(launch.folder.as_deref().unwrap_or(Path::new("/")).join(first)).filter(|file| file.is_file())
}

fn around(program: &Path) -> Vec<PathBuf> {
    let Some(followed) = follow(program).ok().filter(|it| which::which(&it.real).is_ok()) else {
        return Vec::new();
    };
    let places = followed.links.into_iter().map(|link| link.at).chain([followed.real]);
    let mut needed = vec![program.to_owned()];
    for place in places.filter(|place| place.is_file()) {
        let Some((folder, above)) = place.parent().and_then(|folder| Some((folder, folder.parent()?))) else {
            continue;
        };
        let is_hidden = |folder: &Path| folder.iter().any(|part| part.as_encoded_bytes().starts_with(b"."));
        // pyenv, asdf, mise and Volta choose among the versions that they keep.
        if (folder.ends_with("shims") && is_hidden(above)) || above.ends_with(".volta") {
            needed.push(above.to_owned());
        } else if folder.ends_with("bin") {
            needed.extend(CODE.map(|name| above.join(name)));
        }
        needed.extend(modules(place));
    }
    needed
}

/// The outermost, since a package's dependencies may have been moved up to there.
fn modules(file: PathBuf) -> Option<PathBuf> {
    let real = file.canonicalize().ok()?;
    real.ancestors().filter(|folder| folder.ends_with("node_modules")).last().map(Path::to_owned)
}

fn interpreter(script: &Path, launch: &Launch) -> Option<PathBuf> {
    let mut start = Vec::new();
    File::open(script.is_file().then_some(script)?).ok()?.take(256).read_to_end(&mut start).ok()?;
    let start = String::from_utf8_lossy(&start);
    let mut words = start.strip_prefix("#!")?.lines().next()?.split_whitespace();
    match words.next()? {
        env if env.ends_with("/env") => launch.find(words.find(|word| !word.starts_with('-'))?),
        path => Some(PathBuf::from(path)).filter(|path| path.is_absolute()),
    }
}
