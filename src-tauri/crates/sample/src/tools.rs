//! The MCP server, behind the provider's access tokens.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation, ListToolsResult,
    PaginatedRequestParams, ProgressNotificationParam, ServerCapabilities, ServerConfig, Tool,
    ToolAnnotations,
};
use rmcp::service::RequestContext;
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::streamable_http_server::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{ErrorData, RoleServer, ServerHandler};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use crate::Shared;
use crate::provider::RESOURCE_METADATA_PATH;

const MAX_SIDES: u32 = 1000;
const MAX_SECONDS: u32 = 60;

pub(crate) fn routes(shared: &Arc<Shared>, stop: CancellationToken) -> Router {
    let tools = Tools(shared.clone());
    let config = StreamableHttpServerConfig::default().with_cancellation_token(stop);
    let sessions = Arc::new(LocalSessionManager::default());
    Router::new()
        .route_service("/mcp", StreamableHttpService::new(move || Ok(tools.clone()), sessions, config))
        .route_layer(middleware::from_fn_with_state(shared.clone(), require_token))
}

async fn require_token(State(shared): State<Arc<Shared>>, request: Request, next: Next) -> Response {
    let authorization = request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let token = authorization.and_then(|value| value.strip_prefix("Bearer "));
    if token.is_some_and(|token| shared.grants.lock().accepts(token)) {
        return next.run(request).await;
    }
    let challenge = format!(r#"Bearer resource_metadata="{}{RESOURCE_METADATA_PATH}""#, shared.issuer);
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, challenge)]).into_response()
}

#[derive(Clone)]
struct Tools(Arc<Shared>);

#[derive(Deserialize)]
struct Arguments {
    name: Option<String>,
    sides: Option<u32>,
    seconds: Option<u32>,
}

impl ServerHandler for Tools {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("holdgate-sample", env!("CARGO_PKG_VERSION")))
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let name = json!({ "type": "string", "description": "Who to greet", "default": "world" });
        let sides = json!({ "type": "integer", "minimum": 2, "maximum": MAX_SIDES, "default": 6 });
        let seconds = json!({ "type": "integer", "minimum": 1, "maximum": MAX_SECONDS, "default": 3 });
        Ok(ListToolsResult::with_all_items(vec![
            tool("greet", "Say hello to someone.", json!({ "name": name })),
            tool("roll_dice", "Roll a die with any number of sides.", json!({ "sides": sides })),
            tool("count_down", "Count down to zero, reporting progress.", json!({ "seconds": seconds })),
        ]))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let arguments = serde_json::from_value(Value::Object(request.arguments.unwrap_or_default()));
        let outcome = match (request.name.as_ref(), arguments) {
            (_, Err(error)) => Err(format!("The arguments are not valid: {error}.")),
            ("greet", Ok(Arguments { name, .. })) => {
                Ok(format!("Hello, {}!", name.as_deref().unwrap_or("world")))
            }
            ("roll_dice", Ok(Arguments { sides, .. })) => roll_dice(sides.unwrap_or(6)),
            ("count_down", Ok(Arguments { seconds, .. })) => count_down(seconds.unwrap_or(3), &context).await,
            (name, _) => return Err(ErrorData::invalid_params(format!("There is no tool {name}."), None)),
        };
        self.0.runs.fetch_add(1, Ordering::SeqCst);
        Ok(match outcome {
            Ok(text) => CallToolResult::success(vec![ContentBlock::text(text)]).into(),
            Err(text) => CallToolResult::error(vec![ContentBlock::text(text)]).into(),
        })
    }
}

fn tool(name: &'static str, description: &'static str, properties: Value) -> Tool {
    let schema = [("type".into(), "object".into()), ("properties".into(), properties)];
    Tool::new(name, description, serde_json::Map::from_iter(schema))
        .with_annotations(ToolAnnotations::new().read_only(true).open_world(false))
}

fn roll_dice(sides: u32) -> Result<String, String> {
    if !(2..=MAX_SIDES).contains(&sides) {
        return Err(format!("A die has 2 to {MAX_SIDES} sides."));
    }
    Ok(format!("You rolled {}.", rand::random_range(1..=sides)))
}

async fn count_down(seconds: u32, context: &RequestContext<RoleServer>) -> Result<String, String> {
    if !(1..=MAX_SECONDS).contains(&seconds) {
        return Err(format!("A countdown takes 1 to {MAX_SECONDS} seconds."));
    }
    for elapsed in 0..seconds {
        if let Some(token) = context.meta.get_progress_token() {
            let progress = ProgressNotificationParam::new(token, elapsed.into())
                .with_total(seconds.into())
                .with_message(format!("{}…", seconds - elapsed));
            // A client that has left also cancels, which ends the count below.
            let _ = context.peer.notify_progress(progress).await;
        }
        context
            .ct
            .run_until_cancelled(tokio::time::sleep(Duration::from_secs(1)))
            .await
            .ok_or("Cancelled.")?;
    }
    Ok("Lift-off!".into())
}
