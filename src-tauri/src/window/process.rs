//! The window's side: a process that shows what it is told to, and ends when its window closes or the app ends.

use std::error::Error;
use std::{io, thread};

use holdgate_api::Home;

use super::messages::WindowReport;
use super::page;
use crate::action::Action;
use crate::shell;

pub fn run(home: &Home) -> Result<(), Box<dyn Error>> {
    let act = |action: Action| WindowReport::Act(action).send();
    let app = shell::build(shell::builder(act), home, act)?;
    let (handle, data_folder) = (app.handle().clone(), home.path().join("window"));
    thread::Builder::new().name("app".into()).spawn(move || {
        for show in io::stdin().lines().map_while(Result::ok).flat_map(|line| serde_json::from_str(&line)) {
            match page::show(&handle, show, &data_folder) {
                Ok(()) => WindowReport::Shown.send(),
                Err(error) => WindowReport::Failed(error.to_string()).send(),
            }
        }
        handle.exit(0);
    })?;
    app.run(move |_, event| shell::on_reopen(&event, act));
    Ok(())
}
