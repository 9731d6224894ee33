use holdgate_net::{Http, NetSettings};
use reqwest::{Method, RequestBuilder, StatusCode};
use rmcp::ServiceExt;
use rmcp::model::CallToolRequestParams;
use rmcp::transport::StreamableHttpClientTransport;
use rmcp::transport::streamable_http_client::StreamableHttpClientTransportConfig;
use serde_json::{Value, json};
use url::Url;

use super::*;

const REDIRECT: &str = "holdgate://oauth/callback";
// The example of RFC 7636, appendix B.
const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

struct App {
    sample: Sample,
    http: reqwest::Client,
    client_id: String,
}

impl App {
    async fn registered_as(name: &str) -> Self {
        let sample = Sample::start(0).await.unwrap();
        let http = Http::new(&NetSettings::default()).unwrap().client(&sample.url().parse().unwrap()).clone();
        let mut app = Self { sample, http, client_id: String::new() };
        let registration = app.register(json!({ "client_name": name, "redirect_uris": [REDIRECT] })).await;
        app.client_id = registration["client_id"].as_str().unwrap().to_owned();
        app
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.sample.shared.issuer))
    }

    async fn register(&self, client: Value) -> Value {
        self.request(Method::POST, "/register").json(&client).send().await.unwrap().json().await.unwrap()
    }

    fn link(&self, redirect: &str, resource: &str) -> Url {
        let flow =
            [("response_type", "code"), ("code_challenge", CHALLENGE), ("code_challenge_method", "S256")];
        let client = [("client_id", &*self.client_id), ("redirect_uri", redirect), ("resource", resource)];
        self.request(Method::GET, "/authorize").query(&flow).query(&client).build().unwrap().url().clone()
    }

    async fn code(&self) -> String {
        let back = consent(self.link(REDIRECT, self.sample.url()).as_str()).await.unwrap().unwrap();
        back.query_pairs().find(|(name, _)| name == "code").unwrap().1.into_owned()
    }

    async fn token(&self, grant: &[(&str, &str)]) -> Value {
        let form = [&[("client_id", &*self.client_id), ("resource", self.sample.url())], grant].concat();
        self.request(Method::POST, "/token").form(&form).send().await.unwrap().json().await.unwrap()
    }

    async fn redeem(&self, code: &str, verifier: &str) -> Value {
        let kind = ("grant_type", "authorization_code");
        self.token(&[kind, ("code", code), ("redirect_uri", REDIRECT), ("code_verifier", verifier)]).await
    }

    async fn refresh(&self, tokens: &Value) -> Value {
        let token = tokens["refresh_token"].as_str().unwrap();
        self.token(&[("grant_type", "refresh_token"), ("refresh_token", token)]).await
    }

    async fn is_refused(&self, tokens: &Value) -> bool {
        let request =
            self.request(Method::POST, "/mcp").bearer_auth(tokens["access_token"].as_str().unwrap());
        request.send().await.unwrap().status() == StatusCode::UNAUTHORIZED
    }
}

#[tokio::test]
async fn a_signed_in_client_can_call_every_tool() {
    let app = App::registered_as("Tests").await;
    let tokens = app.redeem(&app.code().await, VERIFIER).await;
    let config = StreamableHttpClientTransportConfig::with_uri(app.sample.url())
        .auth_header(tokens["access_token"].as_str().unwrap());
    let client =
        ().serve(StreamableHttpClientTransport::with_client(app.http.clone(), config)).await.unwrap();

    let mut answers = Vec::new();
    for tool in client.list_all_tools().await.unwrap() {
        let arguments = json!({ "name": "you", "sides": 1, "seconds": 1 }).as_object().unwrap().clone();
        let result = client.call_tool(CallToolRequestParams::new(tool.name).with_arguments(arguments)).await;
        answers.push(result.unwrap().content[0].as_text().unwrap().text.clone());
    }
    assert_eq!(answers, ["Hello, you!", "A die has 2 to 1000 sides.", "Lift-off!"]);
    assert_eq!(app.sample.runs(), 3);
}

#[tokio::test]
async fn refresh_tokens_rotate_until_the_grant_is_revoked() {
    let app = App::registered_as("Tests").await;
    let first = app.redeem(&app.code().await, VERIFIER).await;
    app.sample.expire_access_tokens();
    assert!(app.is_refused(&first).await);

    let second = app.refresh(&first).await;
    assert!(!app.is_refused(&second).await);
    assert_eq!(app.refresh(&first).await["error"], "invalid_grant");

    app.sample.revoke_grants();
    assert!(app.is_refused(&second).await);
    assert_eq!(app.refresh(&second).await["error"], "invalid_grant");
    assert_eq!(app.sample.refreshes(), 1);
}

#[tokio::test]
async fn a_code_needs_its_verifier_and_gets_one_try() {
    let app = App::registered_as("Tests").await;
    let code = app.code().await;
    assert_eq!(app.redeem(&code, "another verifier").await["error"], "invalid_grant");
    assert_eq!(app.redeem(&code, VERIFIER).await["error"], "invalid_grant");
}

#[tokio::test]
async fn other_redirects_and_resources_are_refused() {
    let app = App::registered_as("Tests").await;
    let elsewhere = app.register(json!({ "redirect_uris": ["https://app.example/callback"] })).await;
    assert_eq!(elsewhere["error"], "invalid_redirect_uri");
    for link in [app.link("holdgate://other", app.sample.url()), app.link(REDIRECT, "https://app.example")] {
        consent(link.as_str()).await.unwrap_err();
    }
    assert_eq!(app.sample.consented_at(), None);
}

#[tokio::test]
async fn a_clients_name_stays_text_on_the_consent_page() {
    let app = App::registered_as("<b>Tests</b>").await;
    let page = app.http.get(app.link(REDIRECT, app.sample.url())).send().await.unwrap().text().await.unwrap();
    assert!(page.contains("&lt;b>Tests&lt;/b> would like"));
}
