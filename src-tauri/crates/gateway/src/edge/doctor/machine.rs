//! The checks of this computer.

use std::env;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use holdgate_api::CheckStatus::{Failed, Ok as Passed, Skipped, Warning};
use holdgate_api::{Check, Time};
use holdgate_net::{Http, Route};
use holdgate_vault::{Description, KeyPlace};
use tokio::net::{TcpStream, ToSocketAddrs};
use url::Url;

use super::findings::{Doctor, failure, finding, note};
use crate::error::ApiError;

const DEADLINE: Duration = Duration::from_secs(5);
/// Providers commonly allow this much, in signed JWTs and in certificates' dates.
const TOLERATED_SKEW_SECONDS: i64 = 120;
/// Stands for any public host when asking which proxy applies. Nothing is sent to it.
const ANY_PUBLIC_URL: &str = "https://server.example/";

/// `server` is the URL by which the proxy is chosen and the clock is compared.
pub async fn checks(doctor: &Doctor, server: Option<&Url>) -> Vec<Check> {
    let http = doctor.network.http().await;
    let (keyring, port, proxy, clock) = tokio::join!(
        keyring(doctor),
        port(doctor),
        proxy(&http, server),
        clock(doctor, http.as_ref().ok().zip(server))
    );
    let version = format!(
        "Holdgate {} on {} {}",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::OS,
        std::env::consts::ARCH
    );
    let database = match doctor.state.store.problem() {
        Some(problem) => failure("Database", problem),
        None => note("Database", Passed, "No write has failed"),
    };
    let mut checks =
        vec![note("Version", Passed, version), keyring, database, port, scheme(doctor), proxy, clock];
    checks.push(sandbox(doctor).await);
    let problems = http.iter().flat_map(Http::problems);
    checks.extend(problems.map(|it| finding("Network settings", Warning, it.sentence(), it.fix())));
    checks
}

async fn keyring(doctor: &Doctor) -> Check {
    const NAME: &str = "Keyring";
    if let Err(error) = doctor.state.vault.probe().await {
        return failure(NAME, ApiError::from(error).problem());
    }
    let store = doctor.state.vault.describe();
    let detail = format!("Secrets are kept in {store}");
    match store {
        Description::Keyring { .. } | Description::File { key: KeyPlace::Passphrase, .. } => {
            note(NAME, Passed, detail)
        }
        Description::File { .. } => {
            let fix = "Whoever can read these files can read the secrets. Keep them out of shared backups.";
            finding(NAME, Warning, detail, fix)
        }
    }
}

async fn sandbox(doctor: &Doctor) -> Check {
    const NAME: &str = "Sandbox";
    let config = doctor.state.config();
    let is_needed = config.servers.iter().any(|server| server.sandbox.is_some() && config.is_usable(server));
    match holdgate_sandbox::check_system().await {
        Ok(()) => note(NAME, Passed, "Commands can be confined"),
        Err(error) => {
            let detail = format!("A confined server does not start, because {error}");
            finding(NAME, if is_needed { Failed } else { Skipped }, detail, error.fix())
        }
    }
}

async fn connect(address: impl ToSocketAddrs) -> std::io::Result<()> {
    tokio::time::timeout(DEADLINE, TcpStream::connect(address)).await?.map(drop)
}

async fn port(doctor: &Doctor) -> Check {
    const NAME: &str = "Port";
    let own = doctor.instance.address;
    let address =
        if own.ip().is_unspecified() { SocketAddr::from((Ipv4Addr::LOCALHOST, own.port())) } else { own };
    match connect(address).await {
        Ok(()) => note(NAME, Passed, format!("The gateway answers on {address}")),
        Err(error) => {
            let fix =
                "Let this computer's firewall allow connections to it, or choose another with --listen.";
            finding(NAME, Failed, format!("{address} cannot be reached: {error}"), fix)
        }
    }
}

fn scheme(doctor: &Doctor) -> Check {
    const NAME: &str = "URL scheme";
    match doctor.sign_ins.redirects.takes_deep_links {
        true => note(NAME, Passed, "holdgate:// links reach this gateway"),
        false => {
            let uri = doctor.sign_ins.redirects.loopback_uri();
            note(
                NAME,
                Skipped,
                format!("holdgate:// links do not reach this gateway, so sign-ins return to {uri}"),
            )
        }
    }
}

async fn proxy(http: &Result<Http, ApiError>, server: Option<&Url>) -> Check {
    const NAME: &str = "Proxy";
    let http = match http {
        Ok(http) => http,
        Err(error) => return failure(NAME, error.problem()),
    };
    let url = server.cloned().or_else(|| ANY_PUBLIC_URL.parse().ok());
    let route = url.map_or(Route::Direct, |url| http.route(&url));
    let way = format!("Connections {route}");
    match route {
        Route::Blocked(why) => finding(NAME, Failed, way, why.fix()),
        Route::Through(proxy) => match connect(proxy.address()).await {
            Ok(()) => note(NAME, Passed, format!("{way}. It answers")),
            Err(error) => {
                let fix = "Check your network and VPN, or run: holdgate settings set proxy URL";
                finding(NAME, Failed, format!("{way}. It cannot be reached: {error}"), fix)
            }
        },
        _ => note(NAME, Passed, way),
    }
}

async fn clock(doctor: &Doctor, server: Option<(&Http, &Url)>) -> Check {
    const NAME: &str = "Clock";
    const FIX: &str = "Turn on automatic time. A wrong clock makes certificates and signed JWTs fail.";
    let theirs = match server {
        Some((http, url)) => time_at(http, url).await,
        None => None,
    };
    let now = Time::now();
    let seconds_after = |other: Time| (now.millis() - other.millis()) / 1000;
    let last_change = doctor
        .state
        .config()
        .servers
        .iter()
        .map(|server| server.updated_at)
        .fold(doctor.instance.started_at, Time::max);
    match theirs.map(seconds_after) {
        Some(skew) if skew.abs() <= TOLERATED_SKEW_SECONDS => {
            note(NAME, Passed, "It agrees with the server's")
        }
        Some(skew) => {
            let side = if skew > 0 { "ahead of" } else { "behind" };
            finding(NAME, Warning, format!("It is {} minutes {side} the server's", skew.abs() / 60), FIX)
        }
        None if seconds_after(last_change) < -TOLERATED_SKEW_SECONDS => finding(
            NAME,
            Warning,
            format!("It reads {:.0}, which is before Holdgate's last change", now.0),
            FIX,
        ),
        None => note(NAME, Passed, format!("It reads {:.0}, and has not run backwards", now.0)),
    }
}

/// The `Date` of the server's answer to a request that carries no credential.
async fn time_at(http: &Http, server: &Url) -> Option<Time> {
    let origin = Url::parse(&server.origin().ascii_serialization()).ok()?;
    let response = http.client(&origin).head(origin.clone()).timeout(DEADLINE).send().await.ok()?;
    let date = response.headers().get(http::header::DATE)?.to_str().ok()?;
    jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(date).ok().map(Time)
}
