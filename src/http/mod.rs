//! The routes. They turn requests into calls on the bridge, and hold no rule of their own.

mod api;
pub mod body;
mod budget;
pub mod call;
mod errors;
mod files;
mod metrics;
mod openapi;
mod pages;
pub mod query;
mod routes;
pub mod webhooks;

use actix_web::http::{Method, header};
use actix_web::{HttpRequest, HttpResponse, Resource, ResponseError, Route, web};

pub use budget::Budgets;
pub use openapi::Description;
pub(crate) use routes::endpoints;
pub use routes::{Endpoint, mount};

use crate::bridge::Bridge;
use crate::error::{Code, Error, Result};

/// Every route of the core but the webhooks', which [`webhooks::scope`] serves.
pub fn core_endpoints() -> Vec<Endpoint> {
    let mut all = api::all();
    all.extend(endpoints![health, metrics::serve, openapi::serve]);
    all.extend(api::headshotpro::endpoints());
    all
}

/// Check that this node's database and workers are up
#[utoipa::path(method(get, head), path = "/healthz", tag = "Service", operation_id = "checkHealth", security(()),
    responses((status = 200, description = "Healthy", body = Object, example = json!({"status": "ok"})), (status = 503)))]
async fn health(request: HttpRequest) -> Result<HttpResponse> {
    shared::<Bridge>(&request)?.check_health().await?;
    Ok(HttpResponse::Ok().json(serde_json::json!({ "status": "ok" })))
}

pub async fn no_such_route() -> Result<HttpResponse> {
    Err(Code::NOT_FOUND.with("There is no such route. /openapi.json lists them all."))
}

/// A path with its handlers. Any other method gets a 405 in the one error shape.
pub fn resource(path: &str, routes: impl Into<Vec<(Method, Route)>>) -> Resource {
    let routes = routes.into();
    let allowed = routes.iter().map(|(method, _)| method.as_str()).collect::<Vec<_>>().join(", ");
    let resource = routes.into_iter().fold(web::resource(path), |all, (method, route)| all.route(route.method(method)));
    resource.default_service(web::to(move || std::future::ready(wrong_method(&allowed))))
}

fn wrong_method(allowed: &str) -> HttpResponse {
    let mut reply = Code::METHOD_NOT_ALLOWED.with(format!("This route takes only {allowed}.")).error_response();
    if let Ok(allowed) = allowed.parse() {
        reply.headers_mut().insert(header::ALLOW, allowed);
    }
    reply
}

/// Something that the server gave to every route.
pub fn shared<T: 'static>(request: &HttpRequest) -> Result<&T> {
    request.app_data().ok_or_else(|| Error::unavailable(format!("{} was not set up", std::any::type_name::<T>())))
}

pub fn header_text<'r>(request: &'r HttpRequest, name: &str) -> Option<&'r str> {
    str::from_utf8(request.headers().get(name)?.as_bytes()).ok().map(str::trim)
}
