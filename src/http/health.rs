//! `/healthz`, for load balancers and supervisors.

use actix_web::web::{Data, Json};
use serde_json::{Value, json};

use crate::app::App;
use crate::error::Result;

/// Check that this node's workers are up, and that its database takes writes
#[utoipa::path(method(get, head), path = "/healthz", tag = "Service", operation_id = "checkHealth", security(()),
    responses((status = 200, description = "Healthy", body = Object, example = json!({"status": "ok"})), (status = 503)))]
pub async fn check(app: Data<App>) -> Result<Json<Value>> {
    app.health.check(&app.db).await?;
    Ok(Json(json!({ "status": "ok" })))
}
