//! An ordinary MCP client, on the official Rust SDK. It knows nothing of sign-ins.

use holdgate_net::{Http, NetSettings};
use rmcp::model::CallToolRequestParams;
use rmcp::service::RunningService;
use rmcp::transport::StreamableHttpClientTransport;
use rmcp::transport::streamable_http_client::StreamableHttpClientTransportConfig;
use rmcp::{RoleClient, ServiceExt};
use serde_json::Value;
use url::Url;

#[derive(Debug, thiserror::Error)]
pub enum CallError {
    #[error("The MCP client could not connect: {0}")]
    Connect(String),
    #[error("The MCP request failed: {0}")]
    Request(#[from] rmcp::ServiceError),
    #[error("The tool call failed: {0}")]
    Tool(String),
}

pub struct DemoClient(RunningService<RoleClient, ()>);

impl DemoClient {
    pub async fn connect(endpoint: &str, key: &str) -> Result<Self, CallError> {
        let failed = |error: &dyn std::error::Error| CallError::Connect(error.to_string());
        let url = Url::parse(endpoint).map_err(|error| failed(&error))?;
        let http = Http::new(&NetSettings::default()).map_err(|error| failed(&error))?;
        let config = StreamableHttpClientTransportConfig::with_uri(endpoint).auth_header(key);
        let transport = StreamableHttpClientTransport::with_client(http.client(&url).clone(), config);
        ().serve(transport).await.map(Self).map_err(|error| failed(&error))
    }

    pub async fn tool_names(&self) -> Result<Vec<String>, CallError> {
        Ok(self.0.list_all_tools().await?.into_iter().map(|tool| tool.name.into_owned()).collect())
    }

    /// The text of the tool's result.
    pub async fn call(&self, tool: &str, arguments: Value) -> Result<String, CallError> {
        let arguments = arguments.as_object().cloned().unwrap_or_default();
        let result =
            self.0.call_tool(CallToolRequestParams::new(tool.to_owned()).with_arguments(arguments)).await?;
        let text =
            result.content.iter().filter_map(|part| part.as_text()).map(|part| part.text.as_str()).collect();
        if result.is_error == Some(true) { Err(CallError::Tool(text)) } else { Ok(text) }
    }
}
