//! `/openapi.json`. `tests/schemathesis.sh` checks replies against it.

use std::collections::BTreeSet;

use reqwest::Method;
use serde_json::Value;

use crate::support::*;

const KEPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/schema/openapi.json");

async fn description(app: &App) -> Reply {
    Reply::to(app.keyless(Method::GET, "/openapi.json")).await
}

/// Each with its method, and a path that leads to it.
fn operations(document: &Value) -> Vec<(Method, String, &Value)> {
    let mut all = Vec::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            all.push((method.to_uppercase().parse().unwrap(), path.replace(['{', '}'], ""), operation));
        }
    }
    all
}

#[tokio::test]
async fn the_kept_description_is_the_served_one() {
    let served = description(&App::start().await).await;
    served.expect(200);

    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(KEPT, &served.text).unwrap();
    }
    let kept = std::fs::read_to_string(KEPT).unwrap().replace("\r\n", "\n");
    assert!(kept == served.text, "schema/openapi.json is out of date: UPDATE_OPENAPI=1 cargo test --test api openapi");
}

#[tokio::test]
async fn every_reference_leads_somewhere_and_every_operation_is_explained() {
    let served = description(&App::start().await).await;
    let (document, mut ids) = (served.expect(200), BTreeSet::new());

    for rest in served.text.split(r##""$ref": "#"##).skip(1) {
        let pointer = rest.split('"').next().unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer} leads nowhere");
    }
    for (method, path, operation) in operations(&document) {
        assert!(ids.insert(operation["operationId"].as_str().unwrap()), "{method} {path} repeats an operationId");
        assert!(operation["summary"].is_string(), "{method} {path} has no summary");
        for parameter in operation["parameters"].as_array().unwrap() {
            assert!(parameter["in"] != "query" || parameter["description"].is_string(), "{path}: {parameter}");
        }
    }
}

#[tokio::test]
async fn it_says_truly_which_operations_need_a_key_and_which_an_admin() {
    let app = App::start().await;
    let (document, (zap, _)) = (description(&app).await.expect(200), app.add_key("zap").await);

    for (method, path, operation) in operations(&document) {
        let keyless = Reply::to(app.keyless(method.clone(), &path)).await;
        let as_zap = Reply::to(zap.request(method.clone(), &path)).await;

        assert_eq!(keyless.status == 401, operation["security"].is_null(), "{method} {path}");
        assert!(operation["responses"].get(as_zap.status.to_string()).is_some(), "{method} {path}: {as_zap:?}");
        if operation["responses"]["403"]["$ref"].is_string() {
            assert_eq!(as_zap.status, 403, "{method} {path}");
        }
    }
}

#[tokio::test]
async fn each_described_path_is_routed_with_just_the_described_methods() {
    let app = App::start().await;
    let document = description(&app).await.expect(200);

    for (path, item) in document["paths"].as_object().unwrap() {
        let refused = Reply::to(app.keyless(Method::OPTIONS, &path.replace(['{', '}'], ""))).await;

        assert_eq!(refused.status, 405, "{path} is not routed");
        let routed: BTreeSet<_> = refused.header("allow").unwrap().split(", ").map(str::to_lowercase).collect();
        assert_eq!(routed, item.as_object().unwrap().keys().cloned().collect(), "{path}");
    }
}

#[tokio::test]
async fn each_api_operation_takes_just_the_described_query_and_checks_it_after_the_key_and_before_the_role() {
    let app = App::start().await;
    let document = description(&app).await.expect(200);
    let (zap, _) = app.add_key("zap").await;

    for (method, path, operation) in operations(&document).into_iter().filter(|(_, path, _)| path.starts_with("/v1/")) {
        let in_query = operation["parameters"].as_array().unwrap().iter().filter(|found| found["in"] == "query");
        let names: Vec<&str> = in_query.map(|parameter| parameter["name"].as_str().unwrap()).collect();
        let described = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        let path = format!("{path}?unknown=1");

        Reply::to(app.keyless(method.clone(), &path)).await.expect_error(401, "UNAUTHORIZED");
        let message = Reply::to(zap.request(method.clone(), &path)).await.expect_error(400, "INVALID_REQUEST");
        assert!(message.ends_with(&format!("This route takes: {described}.")), "{method} {path}: {message}");
    }
}

#[tokio::test]
async fn what_is_not_described_is_refused_without_a_key_and_outside_the_rate_limit() {
    let app = App::with(&[("rate-limit", "1")]).await;

    for (method, path, status) in [(Method::GET, "/v1/nothing", 404), (Method::POST, "/v1/me", 405)] {
        for request in [app.keyless(method.clone(), path), app.request(method, path)] {
            let reply = Reply::to(request).await;
            assert_eq!((reply.status, reply.header("cache-control")), (status, Some("no-store")));
        }
    }
    app.get("/v1/me").await.expect(200);
}

#[tokio::test]
async fn a_list_is_refused_where_it_describes_an_object() {
    let app = App::start().await;
    let hook = serde_json::json!({ "targetUrl": app.url, "trigger": "new-event", "filters": ["data.status=active"] });
    let source = serde_json::json!({ "name": "Shoots", "provider": "headshotpro", "settings": [0] });

    assert!(app.post("/v1/subscriptions", hook).await.expect_error(400, "INVALID_REQUEST").contains("filters"));
    assert!(app.post("/v1/sources", source).await.expect_error(400, "INVALID_REQUEST").contains("settings"));
}
