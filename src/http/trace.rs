//! Gives each request an id, which stands in its reply and in every line that is logged while it is handled.

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::HeaderName;
use actix_web::middleware::Next;
use tracing::Instrument;

const REQUEST_ID: HeaderName = HeaderName::from_static("hookwell-request-id");

/// Middleware. What it wraps must return failures as responses: an `Err` would be logged outside the span.
pub async fn trace_request(
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let id = format!("req_{:016x}", rand::random::<u64>());
    // A span below the chosen log level is left out of the log, so this one has the highest.
    let span = tracing::error_span!("request", id, method = request.method().as_str(), route = route_pattern(&request));
    let mut response = async { next.call(request).await }.instrument(span).await?;
    response.headers_mut().insert(REQUEST_ID, id.try_into()?);
    Ok(response)
}

/// The path itself is never logged, since one under `/files` holds a secret token.
fn route_pattern(request: &ServiceRequest) -> Option<String> {
    // Webhooks are routed by their prefix alone, so actix knows no pattern for them.
    if request.path().starts_with("/webhooks/") {
        return Some("/webhooks/{sourceId}".to_owned());
    }
    request.match_pattern()
}
