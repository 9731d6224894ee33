//! The reports, whose field names and reason codes are fixed.

use std::collections::HashSet;
use std::path::Path;

use serde::Serialize;

use crate::failure::Result;
use crate::terminal::{Tone, note, out, words};

#[derive(Debug, Clone, Copy)]
pub enum Reason {
    AuthorizationCodeMissing,
    CodeVerifierMissing,
    TokenExchangeFailed,
    InvalidTokenResponse,
    SseProbeFailed,
    HttpRequestFailed,
    JsonRpcError,
    InvalidToolCatalog,
    StdioTransportFailed,
    RuntimeError,
    ServerDiscovered,
    ToolRegistered,
    ToolNameConflict,
}

impl Reason {
    fn code(self) -> &'static str {
        match self {
            Self::AuthorizationCodeMissing => "mcp_client_oauth_authorization_code_missing",
            Self::CodeVerifierMissing => "mcp_client_oauth_code_verifier_missing",
            Self::TokenExchangeFailed => "mcp_client_oauth_token_exchange_failed",
            Self::InvalidTokenResponse => "mcp_client_oauth_invalid_token_response",
            Self::SseProbeFailed => "mcp_client_sse_probe_failed",
            Self::HttpRequestFailed => "mcp_client_http_request_failed",
            Self::JsonRpcError => "mcp_client_jsonrpc_error",
            Self::InvalidToolCatalog => "mcp_client_invalid_tool_catalog",
            Self::StdioTransportFailed => "mcp_client_stdio_transport_failed",
            Self::RuntimeError => "mcp_client_runtime_error",
            Self::ServerDiscovered => "mcp_client_server_discovered",
            Self::ToolRegistered => "mcp_client_tool_registered",
            Self::ToolNameConflict => "mcp_client_tool_name_conflict",
        }
    }

    pub fn because(self, detail: impl Into<String>) -> Trouble {
        Trouble { reason: self, detail: detail.into() }
    }
}

/// Why a server gives no tools.
#[derive(Debug, Clone)]
pub struct Trouble {
    reason: Reason,
    detail: String,
}

#[derive(Serialize)]
pub struct Tool {
    pub server: String,
    pub local_tool_name: String,
    pub remote_tool_name: String,
    pub description: String,
}

#[derive(Serialize)]
struct Diagnostic {
    server: String,
    phase: &'static str,
    status: &'static str,
    reason_code: &'static str,
    detail: String,
}

#[derive(Serialize)]
pub struct Report {
    schema_version: u32,
    config_path: String,
    server_count: usize,
    discovered_tool_count: usize,
    tools: Vec<Tool>,
    diagnostics: Vec<Diagnostic>,
}

impl Report {
    pub fn new(path: &Path, servers: Vec<(String, std::result::Result<Vec<Tool>, Trouble>)>) -> Self {
        let (mut tools, mut diagnostics) = (Vec::new(), Vec::new());
        for (server, outcome) in servers {
            let (status, Trouble { reason, detail }) = match outcome {
                Ok(found) => {
                    let detail = format!("Found {}.", words::count(found.len(), "tool"));
                    tools.extend(found);
                    ("ok", Reason::ServerDiscovered.because(detail))
                }
                Err(trouble) => ("error", trouble),
            };
            diagnostics.push(Diagnostic {
                server,
                phase: "discovery",
                status,
                reason_code: reason.code(),
                detail,
            });
        }
        Self {
            schema_version: 1,
            config_path: path.display().to_string(),
            server_count: diagnostics.len(),
            discovered_tool_count: tools.len(),
            tools,
            diagnostics,
        }
    }

    pub fn has_failure(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.status == "error")
    }

    pub fn print(&self, json: bool) -> Result {
        if json {
            return out::json(self);
        }
        let (servers, tools) =
            (words::count(self.server_count, "server"), words::count(self.tools.len(), "tool"));
        out::line(format!("{}: {servers}, {tools}", self.config_path))?;
        for Diagnostic { server, status, reason_code, detail, .. } in &self.diagnostics {
            out::line("")?;
            let tone = if *status == "ok" { Tone::Good } else { Tone::Bad };
            out::labelled(tone, &format!("{status:5}"), format!("{server}  {reason_code}"))?;
            out::line(format!("      {detail}"))?;
            for tool in self.tools.iter().filter(|tool| tool.server == *server) {
                out::line(format!("      {}", tool.local_tool_name))?;
            }
        }
        Ok(())
    }

    /// `key=value` lines on stderr.
    pub fn print_registration(mut self) {
        let mut registered = HashSet::new();
        for Tool { server, local_tool_name: name, .. } in self.tools {
            let (status, reason, detail) = match registered.insert(name.clone()) {
                true => ("ok", Reason::ToolRegistered, name),
                false => ("warn", Reason::ToolNameConflict, format!("{name} is an earlier server's tool")),
            };
            self.diagnostics.push(Diagnostic {
                server,
                phase: "registration",
                status,
                reason_code: reason.code(),
                detail,
            });
        }
        note::line(format!(
            "config_path={} server_count={} discovered_tool_count={} registered_tool_count={}",
            words::quoted(&self.config_path),
            self.server_count,
            self.discovered_tool_count,
            registered.len()
        ));
        for Diagnostic { server, phase, status, reason_code, detail } in self.diagnostics {
            note::line(format!(
                "server={server} phase={phase} status={status} reason_code={reason_code} detail={detail:?}"
            ));
        }
    }
}
