//! Wires the parts together on three threads: Tauri's, the gateway's and the controller's. Apart, drawing a
//! menu never delays a call.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use clap::Parser;
use holdgate_api::Home;
use holdgate_api::client::Client;
use tauri::{AppHandle, RunEvent};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::action::Request;
use crate::args::Args;
use crate::browser::Browser;
use crate::controller::{GatewayState, Input};
use crate::driver::Driver;
use crate::host::{Command, Host};
use crate::inputs::Inputs;
use crate::links::Announcement;
use crate::login_item::LoginItem;
use crate::{platform, runtime, shell};

pub fn run(args: &Args, home: Home) -> Result<(), Box<dyn Error>> {
    let (sender, received) = unbounded_channel();
    let inputs = Inputs(sender);
    // A second instance hands its arguments over and exits in here.
    let app = build(&home, &inputs)?;
    holdgate_gateway::init_logging(&home, &args.log_level, true);
    if let Some(request) = args.request() {
        inputs.send(Input::Act(request.into()));
    }

    let (commands, commanded) = unbounded_channel();
    let host = Host::new(home.clone(), args);
    let mut hosting = Some(start_host(host, app.handle().clone(), commanded, inputs.clone())?);

    let controlling = runtime()?;
    let browser = Browser::from_env(home.clone());
    let driver = Driver {
        app: app.handle().clone(),
        client: Client::new(home.clone())?,
        browser,
        host: commands.clone(),
        login_item: LoginItem { home, listen: args.listen },
        inputs: inputs.clone(),
    };
    thread::Builder::new()
        .name("controller".into())
        .spawn(move || controlling.block_on(driver.run(received)))?;

    app.run(move |_, event| match event {
        RunEvent::Exit => {
            let _ = commands.send(Command::Stop);
            hosting.take().map(thread::JoinHandle::join);
        }
        event => shell::on_reopen(&event, |action| inputs.send(Input::Act(action))),
    });
    Ok(())
}

fn build(home: &Home, inputs: &Inputs) -> tauri::Result<tauri::App> {
    let inputs = inputs.clone();
    let act = move |action| inputs.send(Input::Act(action));
    let started_again = act.clone();
    let one_instance = tauri_plugin_single_instance::init(move |_, arguments, _| {
        let args = Args::try_parse_from(arguments).ok();
        if !args.as_ref().is_some_and(|args| args.detached) {
            started_again(args.and_then(|args| args.request()).unwrap_or(Request::OpenWindow(None)).into());
        }
    });
    shell::build(shell::builder(act.clone()).plugin(one_instance), home, act)
}

fn start_host(
    mut host: Host,
    app: AppHandle,
    commands: UnboundedReceiver<Command>,
    inputs: Inputs,
) -> std::io::Result<thread::JoinHandle<()>> {
    let runtime = runtime()?;
    thread::Builder::new().name("gateway".into()).spawn(move || {
        let announcement = platform::register_scheme(&app, &host.home)
            .and_then(|()| Ok(Announcement::new(&host.home)?))
            .inspect_err(|cause| tracing::info!("Sign-ins will come back through localhost: {cause}"));
        host.deep_link = announcement.is_ok();
        let hosting = host.run(commands, |state| inputs.send(Input::Gateway(state)));
        // After a panic the app must end, not stay on as a tray that cannot even quit.
        if catch_unwind(AssertUnwindSafe(|| runtime.block_on(hosting))).is_err() {
            inputs.send(Input::Gateway(GatewayState::Failed("The gateway ended unexpectedly.".to_owned())));
        }
        // A read of a locked keyring may never return.
        runtime.shutdown_background();
        drop(announcement);
        inputs.send(Input::Gateway(GatewayState::Stopped));
    })
}
