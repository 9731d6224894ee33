//! Asks a server for its lists, all at once, so that one that is slow or fails does not cost the others.

use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use holdgate_api::Transport;
use holdgate_mcp::upstream::{self, Error, Upstream};
use holdgate_mcp::{Call, ListKind};
use http::HeaderMap;
use tokio::time::timeout;

use super::definition::Definition;
use super::listing::Contents;

/// A command such as `npx` may first have to download itself, and resources may fill many pages.
const LONG_DEADLINE: Duration = Duration::from_secs(120);
const REMOTE_DEADLINE: Duration = Duration::from_secs(30);
/// What has come is passed on if the rest takes longer.
const GATHERING: Duration = Duration::from_millis(300);

pub struct ListRequest<'a> {
    /// Whose copy is asked. `None` for the lists that are saved.
    pub reader: Option<&'a Call>,
    pub is_command: bool,
    /// A list that is late or fails stays as it is here.
    pub known: Option<&'a Contents>,
}

pub struct ReadLists {
    pub contents: Contents,
    pub ttl: Option<Duration>,
}

/// Only a failure to list the tools is a failure: many servers announce prompts or resources that they lack.
/// `take_part` gets the lists so far, and whether the tools are among them.
pub async fn read_lists(
    request: &ListRequest<'_>,
    upstream: Upstream,
    headers: HeaderMap,
    take_part: impl Fn(&Contents, bool),
) -> Result<ReadLists, Error> {
    loop {
        match read_once(request, &upstream, &headers, &take_part).await {
            // A call has started a copy meanwhile, which can now be asked.
            Err(Error::Displaced) if request.reader.is_none() => tokio::time::sleep(GATHERING / 10).await,
            outcome => return outcome,
        }
    }
}

async fn read_once(
    request: &ListRequest<'_>,
    upstream: &Upstream,
    headers: &HeaderMap,
    take_part: impl Fn(&Contents, bool),
) -> Result<ReadLists, Error> {
    let deadline = if request.is_command { LONG_DEADLINE } else { REMOTE_DEADLINE };
    let reader = &upstream.lists(request.reader, headers).await?;
    let description = timeout(deadline, reader.describe()).await.unwrap_or(Err(Error::Timeout(deadline)))?;
    let mut contents = Contents {
        profile: description.profile,
        transport: transport(description.transport),
        revision: description.revision.as_str().to_owned(),
        warnings: Vec::new(),
        ..request.known.cloned().unwrap_or_default()
    };
    let fetch = |kind| async move {
        let deadline = if kind == ListKind::Tools { deadline } else { LONG_DEADLINE };
        (kind, timeout(deadline, reader.list(kind)).await.unwrap_or(Err(Error::Timeout(deadline))))
    };
    let mut pending: FuturesUnordered<_> = ListKind::ALL.into_iter().map(fetch).collect();
    let (mut tools, mut ttls, mut has_news) = (None, Vec::new(), false);
    loop {
        let next = if has_news { timeout(GATHERING, pending.next()).await } else { Ok(pending.next().await) };
        match next {
            Ok(Some((kind, Ok(list)))) => {
                has_news |= kind == ListKind::Tools || !list.items.is_empty();
                *contents.of_mut(kind) = list.items.into_iter().map(Definition::from).collect();
                contents.warnings.extend(list.warnings);
                ttls.extend(list.ttl);
                tools = tools.or((kind == ListKind::Tools).then_some(Ok(())));
            }
            Ok(Some(
                (_, Err(error @ Error::Displaced))
                | (ListKind::Tools, Err(error @ Error::Unauthorized { .. })),
            )) => {
                return Err(error);
            }
            Ok(Some((ListKind::Tools, Err(error)))) => tools = Some(Err(error)),
            Ok(Some((kind, Err(error)))) => {
                contents.warnings.push(format!("{} failed: {error}.", kind.method()))
            }
            Ok(None) => break,
            Err(_) => {
                has_news = false;
                take_part(&contents, matches!(tools, Some(Ok(()))));
            }
        }
    }
    contents.warnings.sort();
    if let Some(Err(error)) = tools {
        has_news.then(|| take_part(&contents, false));
        return Err(error);
    }
    Ok(ReadLists { contents, ttl: ttls.into_iter().min() })
}

fn transport(transport: upstream::Transport) -> Transport {
    match transport {
        upstream::Transport::StreamableHttp => Transport::StreamableHttp,
        upstream::Transport::Sse => Transport::Sse,
        upstream::Transport::WebSocket => Transport::Websocket,
        upstream::Transport::JsonPost => Transport::JsonPost,
        upstream::Transport::Stdio => Transport::Stdio,
    }
}
