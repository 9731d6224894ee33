use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use clap::Args;
use holdgate_api::client::running_gateway;
use holdgate_api::{ErrorBody, Home};
use holdgate_mcp::relay::{self, Connection};
use tokio::runtime::Handle;

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::flags::WhoseFlags;
use crate::{launch, session_variables};

const CONNECT_DEADLINE: Duration = Duration::from_secs(20);
const RETRY_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_REPLY: u64 = 1 << 20;

/// Speak MCP on stdin and stdout, for a client that launches a command
#[derive(Args)]
#[command(
    after_help = "It starts the gateway if none runs, and outlives its restart. 'holdgate connect' puts it in a client's file.

Examples:
  holdgate stdio --agent editor
  holdgate stdio --agent editor --user work --server notes"
)]
pub struct Stdio {
    /// The agent whose servers and rules apply; a new one is created
    #[arg(long, short, default_value = "default")]
    agent: String,
    #[command(flatten)]
    whose: WhoseFlags,
    /// Offer this one server, with its tools' names unchanged
    #[arg(long, short)]
    server: Option<String>,
}

impl Stdio {
    pub async fn run(self, context: &Context) -> Result {
        let (home, runtime) = (context.home.clone(), Handle::current());
        let relaying = tokio::task::spawn_blocking(move || {
            let mut first = Some(self.connect(&home, &runtime)?);
            let connect = move || {
                let connection = first.take().map_or_else(|| self.connect(&home, &runtime), Ok);
                connection.map_err(|failure| io::Error::other(failure.to_string()))
            };
            Ok(relay::run(io::stdin(), io::stdout(), connect)?)
        });
        relaying.await.map_err(io::Error::other)?
    }

    /// Tries again while a gateway is starting or stopping.
    fn connect(&self, home: &Home, runtime: &Handle) -> Result<Connection> {
        let deadline = Instant::now() + CONNECT_DEADLINE;
        loop {
            runtime.block_on(launch::ensure_running_with(home, session_variables::keep_only))?;
            match self.upgrade(home) {
                Ok(Ok(connection)) => return Ok(connection),
                Ok(Err(refusal)) if refusal.error_type != "stopping" => {
                    return Err(Failure::refused(None, refusal));
                }
                _ if Instant::now() < deadline => std::thread::sleep(RETRY_PAUSE),
                _ => {
                    let (message, suggestion) =
                        ("Holdgate does not answer.", "Run 'holdgate logs' to see why.");
                    return Err(Failure::new(Exit::NoGateway, "gateway_unreachable", message, suggestion));
                }
            }
        }
    }

    /// One request by hand: every client keeps one of these processes, and an HTTP client would double its memory.
    fn upgrade(&self, home: &Home) -> io::Result<std::result::Result<Connection, ErrorBody>> {
        let gateway = running_gateway(home).map_err(io::Error::other)?;
        let mut url = gateway.local_url().map_err(io::Error::other)?;
        let named =
            [("user", &self.whose.user), ("workspace", &self.whose.workspace), ("server", &self.server)];
        url.query_pairs_mut()
            .append_pair("agent", &self.agent)
            .extend_pairs(named.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))));
        let request = format!(
            "GET /mcp/stream?{} HTTP/1.1\r\nHost: {}\r\nAuthorization: Bearer {}\r\n\
             Connection: Upgrade\r\nUpgrade: holdgate-mcp\r\n\r\n",
            url.query().unwrap_or_default(),
            url.authority(),
            gateway.admin_token.expose(),
        );
        let mut stream = TcpStream::connect(&*url.socket_addrs(|| None)?)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(CONNECT_DEADLINE))?;
        stream.write_all(request.as_bytes())?;

        let mut reader = BufReader::new(stream.try_clone()?);
        let lines = reader.by_ref().take(LONGEST_REPLY).lines();
        let head: Vec<String> =
            lines.take_while(|line| !line.as_ref().is_ok_and(String::is_empty)).collect::<io::Result<_>>()?;
        if head.first().is_some_and(|status| status.starts_with("HTTP/1.1 101")) {
            stream.set_read_timeout(None)?;
            return Ok(Ok(Connection { reader: Box::new(reader), writer: Box::new(stream) }));
        }
        let refusal = serde_json::Deserializer::from_reader(reader.take(LONGEST_REPLY)).into_iter().next();
        Ok(Err(refusal.ok_or(io::ErrorKind::UnexpectedEof)??))
    }
}
