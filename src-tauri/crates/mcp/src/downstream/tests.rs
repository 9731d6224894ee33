use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use super::sessions::ClientSessions;
use crate::Json;

const MINUTE: Duration = Duration::from_secs(60);

#[tokio::test(start_paused = true)]
async fn a_window_ends_when_its_stream_stays_closed_and_its_id_still_works() {
    let sessions = Arc::<ClientSessions>::default();
    let conversation = sessions.begin_session();
    let (window, stream) = (conversation.window(), conversation.open_stream());
    sleep(MINUTE * 600).await;
    drop(stream);
    let call = sessions.register(Some(&conversation), &Json::from(1_u64));
    sleep(MINUTE).await;
    assert!(!window.gone.is_cancelled());

    drop(call);
    sleep(MINUTE).await;
    assert!(window.gone.is_cancelled());
    assert!(!sessions.find(&conversation.id).unwrap().window().gone.is_cancelled());
}

#[tokio::test(start_paused = true)]
async fn a_subscriber_that_has_left_loses_its_session() {
    let sessions = Arc::<ClientSessions>::default();
    let (conversation, subscription) = (sessions.begin_session(), Arc::new(()));
    conversation.channel.keep_subscription("a:b".into(), Box::new(subscription.clone())).unwrap();
    drop(conversation.open_stream());
    sleep(MINUTE).await;
    assert!(sessions.find(&conversation.id).is_none() && Arc::strong_count(&subscription) == 1);
}

#[tokio::test(start_paused = true)]
async fn no_crowd_evicts_a_session_with_a_stream() {
    let sessions = Arc::<ClientSessions>::default();
    let (live, unused) = (sessions.begin_session(), sessions.begin_session());
    let _stream = live.open_stream();
    sleep(MINUTE).await;
    (0..1100).for_each(|_| drop(sessions.begin_session()));
    assert!(sessions.find(&live.id).is_some() && sessions.find(&unused.id).is_none());
}
