//! Objects' latest states, and erasure.

use actix_web::HttpResponse;
use actix_web::http::header::ContentType;
use actix_web::web::Data;

use crate::bridge::{Admin, Bridge, ObjectFilter, Tenant};
use crate::error::Result;
use crate::http::budget::Budgets;
use crate::http::openapi::items::ObjectState;
use crate::http::pages::{self, Items};
use crate::http::query::{FromQuery, Query, QueryReader};
use crate::ids::ObjectId;
use crate::rules::item::state_item;
use crate::store::{Listing, Paging};

impl FromQuery for ObjectFilter {
    fn from_query(query: &mut QueryReader) -> Result<Self> {
        Ok(Self { filters: query.state_filters()?, object_id: query.non_blank("objectId")? })
    }
}

/// List objects
#[utoipa::path(get, path = "/v1/objects", tag = "Objects", operation_id = "listObjects",
    params(Query<(ObjectFilter, Paging)>),
    responses((status = 200, description = "Newest first", body = Listing<ObjectState>)))]
pub async fn list(
    app: Data<Bridge>,
    tenant: Tenant,
    Query((filter, paging)): Query<(ObjectFilter, Paging)>,
    budgets: Data<Budgets>,
) -> Result<HttpResponse> {
    let read = async || app.objects(&tenant, filter.clone(), paging.clone()).await.map(Items::listing);
    pages::send(&budgets, read).await
}

/// Look up an object
#[utoipa::path(get, path = "/v1/objects/{id}", tag = "Objects", operation_id = "getObject",
    responses((status = 200, description = "Its latest state", body = ObjectState)))]
pub async fn get(app: Data<Bridge>, tenant: Tenant, id: ObjectId) -> Result<HttpResponse> {
    let object = app.object(&tenant, &id.to_string()).await?;
    Ok(HttpResponse::Ok().content_type(ContentType::json()).body(state_item(&object).into_string()))
}

/// Erase an object, with its events, changes and files
#[utoipa::path(delete, path = "/v1/objects/{id}", tag = "Objects", operation_id = "eraseObject",
    responses((status = 204, description = "Erased"), (status = 403)))]
pub async fn erase(app: Data<Bridge>, admin: Admin, id: ObjectId) -> Result<HttpResponse> {
    app.erase_object(&admin, &id.to_string()).await?;
    Ok(HttpResponse::NoContent().finish())
}
