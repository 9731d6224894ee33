//! Reads the overview whenever the gateway says that it has changed.

use std::convert::Infallible;
use std::time::Duration;

use holdgate_api::client::{Client, ClientError, Stream};
use holdgate_api::{Changed, Event, EventRecord, Overview};
use holdgate_net::Backoff;
use tokio::time::{sleep, timeout};

/// Changes that come this close together cost one reading.
const BURST: Duration = Duration::from_millis(100);
const BACKOFF: Backoff = Backoff { first: Duration::from_millis(100), longest: Duration::from_secs(10) };

/// Runs until it is dropped. Reports `None` while the gateway does not answer.
pub async fn follow(client: Client, report: impl Fn(Option<Box<Overview>>)) {
    let mut failures = 0;
    loop {
        let Err(error) = watch(&client, |overview| {
            failures = 0;
            report(Some(overview));
        })
        .await;
        tracing::debug!("The tray lost the gateway: {error}");
        report(None);
        failures += 1;
        sleep(BACKOFF.after(failures)).await;
    }
}

async fn watch(client: &Client, mut report: impl FnMut(Box<Overview>)) -> Result<Infallible, ClientError> {
    // Opened before the first reading, so that no change falls between the two.
    let mut events = client.events(None, true).await?;
    loop {
        report(client.get(&["overview"]).await?);
        next_change(&mut events).await?;
        let rest_of_burst = async { while events.next().await.is_ok() {} };
        let _ = timeout(BURST, rest_of_burst).await;
    }
}

async fn next_change(events: &mut Stream<EventRecord>) -> Result<(), ClientError> {
    while matches!(events.next().await?.event, Event::Changed { what: Changed::Calls }) {}
    Ok(())
}
