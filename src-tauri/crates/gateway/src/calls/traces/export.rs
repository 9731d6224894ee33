//! The way to the collector. Spans wait in a bounded queue, from which a thread of its own sends them.

use std::env;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use http::{Request, Response};
use opentelemetry::KeyValue;
use opentelemetry_http::{HttpClient, HttpError};
use opentelemetry_otlp::{SpanExporter, WithHttpConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tokio::runtime::Handle;
use url::Url;

use crate::links::network::Network;

const ENDPOINTS: [&str; 2] = ["OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "OTEL_EXPORTER_OTLP_ENDPOINT"];
const BATCH_DEADLINE: Duration = Duration::from_secs(10);
/// How long a shutdown waits for the collector.
pub const LAST_BATCH: Duration = Duration::from_secs(1);

pub fn provider(network: &Arc<Network>) -> Option<SdkTracerProvider> {
    let value = |name: &str| env::var(name).ok().filter(|value| !value.is_empty());
    let (variable, endpoint) = ENDPOINTS.into_iter().find_map(|name| Some((name, value(name)?)))?;
    if value("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
        return None;
    }
    // The exporter would fall back on its default address without a word.
    if !Url::parse(&endpoint).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
        tracing::warn!("Calls are not traced: {variable} must be a URL such as http://localhost:4318.");
        return None;
    }
    let client = Collector {
        network: network.clone(),
        runtime: Handle::current(),
        is_failing: AtomicBool::new(false),
    };
    let exporter = SpanExporter::builder().with_http().with_http_client(client).build();
    let exporter = exporter.inspect_err(|error| tracing::warn!("Calls are not traced: {error}")).ok()?;
    let resource = Resource::builder()
        .with_service_name(value("OTEL_SERVICE_NAME").unwrap_or_else(|| "holdgate".to_owned()))
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")));
    Some(SdkTracerProvider::builder().with_batch_exporter(exporter).with_resource(resource.build()).build())
}

/// Reached as any server is: through the person's proxy, with their certificates.
struct Collector {
    network: Arc<Network>,
    runtime: Handle,
    is_failing: AtomicBool,
}

#[async_trait::async_trait]
impl HttpClient for Collector {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let sent = self.runtime.spawn(post(self.network.clone(), request)).await?;
        let fault = match &sent {
            Ok(response) => {
                (!response.status().is_success()).then(|| format!("it answers {}", response.status()))
            }
            Err(error) => Some(error.to_string()),
        };
        if !self.is_failing.swap(fault.is_some(), Ordering::Relaxed) {
            fault.inspect(|fault| {
                tracing::warn!("Spans do not reach the collector, and are dropped: {fault}")
            });
        }
        sent
    }
}

impl std::fmt::Debug for Collector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Collector")
    }
}

async fn post(network: Arc<Network>, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
    let (head, body) = request.into_parts();
    let url = Url::parse(&head.uri.to_string())?;
    let http = network.http().await.map_err(|error| error.to_string())?;
    let request = http.client(&url).post(url).headers(head.headers).body(body).timeout(BATCH_DEADLINE);
    let status = request.send().await.map_err(|error| error.without_url())?.status();
    Ok(Response::builder().status(status).body(Bytes::new())?)
}
