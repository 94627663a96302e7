//! The one shape of every error reply.

use std::collections::BTreeMap;

use actix_web::http::{StatusCode, header};
use actix_web::{HttpResponse, ResponseError};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Code, Error};

#[derive(Serialize, ToSchema)]
#[schema(as = Error)]
pub struct ErrorBody<'a> {
    /// Always false.
    success: bool,
    /// What is wrong, and how to mend it.
    error: &'a str,
    code: &'a str,
    /// Numbers that a provider gave with its refusal.
    #[serde(flatten)]
    figures: BTreeMap<&'a str, i64>,
}

impl ResponseError for Error {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.code.status).unwrap_or(StatusCode::BAD_GATEWAY)
    }

    fn error_response(&self) -> HttpResponse {
        if let Some(cause) = &self.cause {
            tracing::error!(cause, "a request failed");
        }
        let mut reply = HttpResponse::build(self.status_code());
        if let Some(wait) = self.retry_after {
            reply.insert_header((header::RETRY_AFTER, wait.as_millis().div_ceil(1000).max(1).to_string()));
        }
        let figures = self.figures.iter().map(|(name, figure)| (name.as_str(), *figure)).collect();
        reply.json(ErrorBody { success: false, error: &self.message, code: &self.code.name, figures })
    }
}

pub async fn no_such_route() -> HttpResponse {
    Code::NOT_FOUND.with("There is no such route. /openapi.json lists them all.").error_response()
}

pub fn method_not_allowed(allowed: &str) -> HttpResponse {
    let mut reply = Code::METHOD_NOT_ALLOWED.with(format!("This route takes only {allowed}.")).error_response();
    if let Ok(allowed) = allowed.parse() {
        reply.headers_mut().insert(header::ALLOW, allowed);
    }
    reply
}
