//! `Hookwell-Request-Id`, which leads from a reply to its lines in the log.

use std::collections::BTreeSet;

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::*;

fn request_id(reply: &Reply) -> &str {
    reply.header("hookwell-request-id").unwrap_or_else(|| panic!("no request id in {reply:?}"))
}

#[tokio::test]
async fn every_reply_has_an_id_of_its_own() {
    let app = App::start().await;
    let source = app.source().await;
    let mut ids = BTreeSet::new();

    for request in [
        source.signed(b"{}"),
        source.unsigned(),
        app.request(Method::GET, "/v1/me"),
        app.request(Method::GET, "/v1/me"),
        app.request(Method::PUT, "/v1/me"),
        app.keyless(Method::GET, "/v1/me"),
        app.keyless(Method::GET, "/healthz"),
        app.keyless(Method::GET, "/nothing"),
        app.keyless(Method::GET, "/"),
    ] {
        let reply = Reply::to(request).await;
        assert!(ids.insert(request_id(&reply).to_owned()), "{reply:?} repeats an id");
    }
}

#[tokio::test]
async fn a_failed_request_is_logged_with_its_id_and_route_and_nothing_that_the_client_sent() {
    let database = Database::new().await;
    let server = Process::serve(&database, &["--log", "error"]);
    for table in ["sources", "files", "api_keys"] {
        database.query(&format!("ALTER TABLE {table} RENAME TO lost_{table}")).await;
    }

    for (method, path, route) in [
        (Method::POST, "/webhooks/src_private", "/webhooks/{sourceId}"),
        (Method::GET, "/files/private", "/files/{token}"),
        (Method::GET, "/v1/events/?where=data.name=private", "/v1/events"),
    ] {
        let reply = Reply::to(server.request(method.clone(), path).json(&json!({ "name": "private" }))).await;
        assert!(reply.status >= 500, "{reply:?}");

        let log = server.log();
        let line = log.lines().find(|line| line.contains(request_id(&reply))).unwrap_or_else(|| panic!("{log}"));
        let line: Value = serde_json::from_str(line).unwrap();
        assert_eq!(line["message"], "a request failed");
        assert_eq!([&line["span"]["method"], &line["span"]["route"]], [method.as_str(), route]);
        assert!(!log.contains("private") && !log.contains(&server.key), "{log}");
    }
}
