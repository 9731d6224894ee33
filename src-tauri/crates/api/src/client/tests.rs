use std::fs::File;

use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;

use super::{Client, ClientError};
use crate::Home;

struct FakeGateway {
    client: Client,
    listener: TcpListener,
    lock: File,
    _folder: TempDir,
}

impl FakeGateway {
    async fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let home = Home::at(folder.path());
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let file = json!({ "url": url, "pid": 1, "admin_token": "token" });
        std::fs::write(home.gateway_file(), file.to_string()).unwrap();
        let lock = File::create(home.lock_file()).unwrap();
        lock.lock().unwrap();
        Self { client: Client::new(home).unwrap(), listener, lock, _folder: folder }
    }

    /// Answers one request, and returns its head.
    async fn answer(&self, status: u16, body: &str) -> String {
        let mut stream = BufReader::new(self.listener.accept().await.unwrap().0);
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert_ne!(stream.read_line(&mut head).await.unwrap(), 0);
        }
        let reply = format!("HTTP/1.1 {status} X\r\nconnection: close\r\n\r\n{body}");
        stream.write_all(reply.as_bytes()).await.unwrap();
        head
    }
}

#[tokio::test]
async fn a_stale_gateway_file_gets_no_request() {
    let gateway = FakeGateway::start().await;
    drop(gateway.lock);
    assert!(matches!(gateway.client.get::<Value>(&["status"]).await, Err(ClientError::NotRunning)));
}

#[tokio::test]
async fn a_name_stays_one_segment() {
    let gateway = FakeGateway::start().await;
    let request = gateway.client.get::<Value>(&["servers", "a/b?c #%é"]);
    let (_, head) = tokio::join!(request, gateway.answer(200, "{}"));
    assert!(head.starts_with("GET /api/v1/servers/a%2Fb%3Fc%20%23%25%C3%A9 "), "{head}");
    assert!(matches!(gateway.client.delete(&["servers", ".."]).await, Err(ClientError::BadName(_))));
}

#[tokio::test]
async fn a_refusal_keeps_the_gateways_words() {
    let gateway = FakeGateway::start().await;
    let body = r#"{"success":false,"error_type":"not_found","message":"No.","suggestion":"List them."}"#;
    let (reply, _) = tokio::join!(gateway.client.delete(&["keys", "1"]), gateway.answer(404, body));
    let Err(ClientError::Refused { status: 404, body }) = reply else { panic!("{reply:?}") };
    assert_eq!(body.suggestion, "List them.");
}

#[tokio::test]
async fn events_resume_after_an_id_and_skip_unknown_kinds() {
    let gateway = FakeGateway::start().await;
    let known = json!({ "event_id": 9, "at": "2026-01-01T00:00:00Z", "type": "changed", "what": "calls" });
    let body = format!(": hello\n\ndata: {{\"type\":\"new\"}}\n\ndata: {known}\n\n");
    let (events, head) = tokio::join!(gateway.client.events(Some(7), true), gateway.answer(200, &body));
    let mut events = events.unwrap();
    assert!(head.contains("last-event-id: 7\r\n"), "{head}");
    assert_eq!(events.next().await.unwrap().event_id, 9);
    assert!(matches!(events.next().await, Err(ClientError::Unreachable(_))));
}
