//! Turns a tracing event, with the fields of its spans, into a [`LogLine`].

use std::fmt::{self, Write};

use holdgate_api::{LogLine, Time};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

const MAX_MESSAGE_BYTES: usize = 8 * 1024;
const MAX_TAG_BYTES: usize = 256;

pub(super) struct Lines<F>(pub(super) F);

#[derive(Default)]
struct Fields {
    message: String,
    others: String,
    server: Option<String>,
    correlation_id: Option<String>,
    request_id: Option<String>,
}

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let tag = || Some(shortened(format!("{value:?}"), MAX_TAG_BYTES));
        match field.name() {
            "message" => self.message = format!("{value:?}"),
            "server" => self.server = tag(),
            "correlation_id" => self.correlation_id = tag(),
            "request_id" => self.request_id = tag(),
            name => drop(write!(self.others, " {name}={value:?}")),
        }
    }
}

impl<S, F> Layer<S> for Lines<F>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    F: Fn(LogLine) + 'static,
{
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(fields);
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        if let Some(span) = context.span(id)
            && let Some(fields) = span.extensions_mut().get_mut::<Fields>()
        {
            values.record(fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let Fields { message, others, mut server, mut correlation_id, mut request_id } = fields;
        for span in context.event_scope(event).into_iter().flatten() {
            if let Some(outer) = span.extensions().get::<Fields>() {
                server = server.or_else(|| outer.server.clone());
                correlation_id = correlation_id.or_else(|| outer.correlation_id.clone());
                request_id = request_id.or_else(|| outer.request_id.clone());
            }
        }
        let level = event.metadata().level().as_str().to_ascii_lowercase();
        let message = shortened(message + &others, MAX_MESSAGE_BYTES);
        (self.0)(LogLine { at: Time::now(), level, message, server, correlation_id, request_id });
    }
}

fn shortened(text: String, bytes: usize) -> String {
    if text.len() <= bytes { text } else { format!("{}…", &text[..text.floor_char_boundary(bytes)]) }
}

#[cfg(test)]
mod tests {
    use tracing_subscriber::layer::SubscriberExt;

    use super::*;

    #[test]
    fn a_line_takes_its_tags_from_the_nearest_span_that_has_them() {
        let (sender, lines) = std::sync::mpsc::channel();
        let subscriber = tracing_subscriber::registry().with(Lines(move |line| sender.send(line).unwrap()));
        tracing::subscriber::with_default(subscriber, || {
            let _outer = tracing::info_span!("request", request_id = %"r1", server = "outer").entered();
            let _inner = tracing::info_span!("call", server = "inner").entered();
            tracing::warn!(attempt = 2, "No reply");
        });
        let line = lines.recv().unwrap();
        assert_eq!((line.level.as_str(), line.message.as_str()), ("warn", "No reply attempt=2"));
        assert_eq!((line.server.as_deref(), line.request_id.as_deref()), (Some("inner"), Some("r1")));
    }
}
