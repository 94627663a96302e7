//! `/healthz`, for load balancers and supervisors.

use actix_web::web::{Data, Json};
use serde_json::{Value, json};

use crate::bridge::Bridge;
use crate::error::Result;

/// Check that this node's database and workers are up
#[utoipa::path(method(get, head), path = "/healthz", tag = "Service", operation_id = "checkHealth", security(()),
    responses((status = 200, description = "Healthy", body = Object, example = json!({"status": "ok"})), (status = 503)))]
pub async fn check(app: Data<Bridge>) -> Result<Json<Value>> {
    app.check_health().await?;
    Ok(Json(json!({ "status": "ok" })))
}
