//! A name for a server that came without one.

use url::{Host, Url};

use super::draft::{Draft, program_name};

const RUNNERS: [&str; 12] =
    ["npx", "bunx", "pnpx", "pnpm", "uvx", "uv", "pipx", "node", "python", "python3", "deno", "bun"];
const FILLER_WORDS: [&str; 5] = ["mcp", "server", "api", "www", "app"];

pub(crate) fn suggest(draft: &Draft) -> String {
    let name = match (&draft.url, &draft.command) {
        (Some(url), _) => from_url(url),
        (_, Some(command)) => from_command(command, &draft.args),
        _ => None,
    };
    name.filter(|name| !name.is_empty()).unwrap_or_else(|| "server".to_owned())
}

/// `https://mcp.linear.app/sse` is `linear`.
fn from_url(url: &str) -> Option<String> {
    let url = Url::parse(url).ok()?;
    let Some(Host::Domain(domain)) = url.host().filter(|host| *host != Host::Domain("localhost")) else {
        return Some("local".to_owned());
    };
    let labels = domain.rsplit_once('.').map_or(domain, |(labels, _)| labels);
    labels.split('.').find(|label| !FILLER_WORDS.contains(label)).map(str::to_owned)
}

/// `npx -y @acme/server-files@2 /tmp` is `files`.
fn from_command(command: &str, args: &[String]) -> Option<String> {
    let program = program_name(command);
    let is_operand = |arg: &&String| !arg.starts_with('-') && !["run", "dlx", "tool"].contains(&arg.as_str());
    let mut operands = args.iter().filter(is_operand);
    let package = match program.as_str() {
        "docker" | "podman" => {
            operands.find(|arg| arg.contains('/') && !arg.starts_with('/') && !arg.contains('='))?
        }
        runner if RUNNERS.contains(&runner) => operands.next()?,
        _ => &program,
    };
    package.rsplit(['/', '\\']).map(without_filler).find(|name| !name.is_empty())
}

fn without_filler(segment: &str) -> String {
    let stem = segment.trim_start_matches('@').split(['@', ':', '.', '=']).next().unwrap_or_default();
    let is_telling =
        |word: &&str| !FILLER_WORDS.contains(word) && !["index", "main", "dist", "build"].contains(word);
    stem.split(['-', '_']).filter(is_telling).collect::<Vec<_>>().join("-")
}
