//! Wires the parts together on three threads: Tauri's, the gateway's and the controller's. Apart, drawing a
//! menu never delays a call.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use clap::Parser;
use holdgate_api::Home;
use holdgate_api::client::Client;
use tauri::{AppHandle, RunEvent};
use tauri_plugin_deep_link::DeepLinkExt;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::action::Request;
use crate::args::Args;
use crate::browser::Browser;
use crate::controller::{GatewayState, Input};
use crate::driver::{Driver, Inputs};
use crate::host::{Command, Host};
use crate::links::{Announcement, Link};
use crate::login_item::LoginItem;
use crate::{identity, platform, runtime, shell};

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
        window: shell::Window {
            app: app.handle().clone(),
            inputs: inputs.clone(),
            browser,
            data_folder: home.path().join("window"),
            runtime: controlling.handle().clone(),
        },
        login_item: LoginItem { home, listen: args.listen },
        inputs: inputs.clone(),
    };
    thread::Builder::new()
        .name("controller".into())
        .spawn(move || controlling.block_on(driver.run(received)))?;

    app.run(move |_, event| match event {
        // Without a code, it is only the window that closed.
        RunEvent::ExitRequested { code: None, api, .. } => api.prevent_exit(),
        RunEvent::Exit => {
            let _ = commands.send(Command::Stop);
            hosting.take().map(thread::JoinHandle::join);
        }
        #[cfg(target_os = "macos")]
        RunEvent::Reopen { .. } => inputs.send(Input::Act(Request::OpenWindow(None).into())),
        _ => {}
    });
    Ok(())
}

fn build(home: &Home, inputs: &Inputs) -> tauri::Result<tauri::App> {
    let mut context = tauri::generate_context!();
    context.config_mut().identifier = identity::of(home);
    let (started_again, clicked, linked) = (inputs.clone(), inputs.clone(), inputs.clone());

    let mut builder = tauri::Builder::default()
        .plugin(tauri_plugin_single_instance::init(move |_, arguments, _| {
            let args = Args::try_parse_from(arguments).ok();
            if !args.as_ref().is_some_and(|args| args.detached) {
                let request = args.and_then(|args| args.request());
                started_again.send(Input::Act(request.unwrap_or(Request::OpenWindow(None)).into()));
            }
        }))
        .plugin(tauri_plugin_deep_link::init())
        .on_menu_event(move |_, event| {
            if let Some(action) = shell::action_of(event.id()) {
                clicked.send(Input::Act(action));
            }
        });
    if cfg!(target_os = "macos") {
        builder = builder.menu(shell::app_menu);
    }
    let app = builder.build(context)?;

    #[cfg(target_os = "macos")]
    app.handle().set_activation_policy(tauri::ActivationPolicy::Accessory)?;
    // macOS hands a link to the running app. Elsewhere it is an argument.
    app.deep_link().on_open_url(move |event| {
        for url in event.urls() {
            linked.send(Input::Act(Link::request(url.as_str()).into()));
        }
    });
    Ok(app)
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
