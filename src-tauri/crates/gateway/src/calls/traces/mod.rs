//! Each call as a span, by OpenTelemetry's conventions for MCP. Arguments, results and messages are left out.

mod export;

use std::collections::HashMap;
use std::sync::Arc;

use holdgate_api::{CallRecord, HoldReason, Outcome};
use holdgate_mcp::{Call, Method};
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Span as _, SpanKind, Status, TraceContextExt, Tracer, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider, Span};
use serde::Serialize;

use crate::json::to_json;
use crate::links::network::Network;

pub struct Traces {
    provider: SdkTracerProvider,
    tracer: SdkTracer,
}

impl Traces {
    /// `None` unless the environment names a collector.
    pub fn from_environment(network: &Arc<Network>) -> Option<Self> {
        let provider = export::provider(network)?;
        Some(Self { tracer: provider.tracer("holdgate"), provider })
    }

    pub fn begin(&self, call: &Call) -> Box<CallTrace> {
        let meta = call.params.object("_meta").unwrap_or_default();
        let carried =
            ["traceparent", "tracestate"].map(|key| Some((key.to_owned(), meta.text(key)?.into_owned())));
        let carried: HashMap<String, String> = carried.into_iter().flatten().collect();
        let parent = TraceContextPropagator::new().extract_with_context(&Context::new(), &carried);
        let subject_key = match call.method {
            Method::CallTool => Some("gen_ai.tool.name"),
            Method::GetPrompt => Some("gen_ai.prompt.name"),
            _ => None,
        };
        let span = self.tracer.span_builder("").with_kind(SpanKind::Server);
        let mut span = span.start_with_context(&self.tracer, &parent);
        span.set_attribute(KeyValue::new("mcp.protocol.version", call.client.revision.as_str()));
        if call.method == Method::CallTool {
            span.set_attribute(KeyValue::new("gen_ai.operation.name", "execute_tool"));
        }
        Box::new(CallTrace { tracer: self.tracer.clone(), span, subject_key, hold: None, error_code: None })
    }

    /// Sends the spans that are still waiting.
    pub async fn close(&self) {
        let provider = self.provider.clone();
        let _ = tokio::task::spawn_blocking(move || provider.shutdown_with_timeout(export::LAST_BATCH)).await;
    }
}

pub struct CallTrace {
    tracer: SdkTracer,
    span: Span,
    /// Only a tool's or a prompt's name is exported. A resource's URI may be private.
    subject_key: Option<&'static str>,
    hold: Option<Span>,
    /// Of the JSON-RPC error that the client got.
    pub error_code: Option<i64>,
}

impl CallTrace {
    pub fn pause(&mut self, reason: HoldReason) {
        let parent = Context::new().with_remote_span_context(self.span.span_context().clone());
        let hold = self
            .tracer
            .span_builder("hold")
            .with_attributes([KeyValue::new("holdgate.hold.reason", word(reason))]);
        self.hold = Some(hold.start_with_context(&self.tracer, &parent));
    }

    pub fn resume(&mut self) {
        self.hold = None;
    }

    pub fn end(mut self, record: &CallRecord) {
        let span = &mut self.span;
        match self.subject_key {
            Some(key) => {
                span.update_name(format!("{} {}", record.method, record.tool));
                span.set_attribute(KeyValue::new(key, record.tool.clone()));
            }
            None => span.update_name(record.method.clone()),
        }
        span.set_attributes([
            KeyValue::new("mcp.method.name", record.method.clone()),
            KeyValue::new("holdgate.server", record.server_name.clone()),
            KeyValue::new("holdgate.agent", record.agent.clone()),
            KeyValue::new("holdgate.outcome", word(record.outcome)),
        ]);
        if record.outcome != Outcome::Ok {
            let code = self.error_code.map(|code| code.to_string());
            span.set_attributes(code.clone().map(|code| KeyValue::new("rpc.response.status_code", code)));
            span.set_attribute(KeyValue::new("error.type", code.unwrap_or_else(|| word(record.outcome))));
            span.set_status(Status::error(""));
        }
    }
}

fn word(value: impl Serialize) -> String {
    to_json(&value).replace('"', "")
}
