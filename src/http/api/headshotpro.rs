//! The routes under `/v1/sources/{id}` that reach HeadshotPro, and `/files`.

use actix_web::http::Method;
use actix_web::web::Json;
use actix_web::{HttpRequest, HttpResponse};

use crate::error::Result;
use crate::headshotpro::actions::{
    self, AddedMembers, Capacity, Invite, Invitee, NewInvite, NewMembers, RevokedInvite, Team,
};
use crate::headshotpro::api::{Client, Patience};
use crate::headshotpro::photos::{self, Favorite};
use crate::headshotpro::sync::{Synced, sync_now};
use crate::http::call::Call;
use crate::http::{self, Endpoint, shared};
use crate::store::{Listing, Paging};

pub fn endpoints() -> Vec<Endpoint> {
    http::endpoints![sync, capacity, invite, revoke_invite, teams, add_members, favorite, file]
}

async fn client<Q>(call: &Call<Q>) -> Result<Client> {
    Client::new(&call.bridge, call.bridge.own_source(&call.tenant, call.id()).await?, Patience::OF_A_ZAP)
}

/// Repair lost webhooks now
///
/// It answers when the sync is done. A source's first sync learns its models and makes no events.
#[utoipa::path(post, path = "/v1/sources/{id}/sync", tag = "HeadshotPro", operation_id = "syncSource",
    responses((status = 200, description = "What it did", body = Synced), (status = 403), (status = 502)))]
async fn sync(call: Call) -> Result<Json<Synced>> {
    sync_now(&call.bridge, &call.admin()?, call.id()).await.map(Json)
}

/// Count credits and pending invites
#[utoipa::path(get, path = "/v1/sources/{id}/capacity", tag = "HeadshotPro", operation_id = "getCapacity",
    responses((status = 200, description = "The three figures", body = Capacity), (status = 502)))]
async fn capacity(call: Call) -> Result<Json<Capacity>> {
    actions::capacity(&client(&call).await?).await.map(Json)
}

/// Invite a person
///
/// HeadshotPro's errors keep their status, `code` and figures.
#[utoipa::path(post, path = "/v1/sources/{id}/invites", tag = "HeadshotPro", operation_id = "addInvite",
    request_body = NewInvite,
    responses((status = 201, description = "The invite", body = Invite),
        (status = 402, description = "`INSUFFICIENT_CREDITS`: the HeadshotPro account needs more."),
        (status = 429, description = "`RATE_LIMIT_EXCEEDED`; or `INVITE_LIMIT_EXCEEDED`, with `pendingInvites`, \
            `credits` and `maxPendingInvites`, which a short wait does not mend."),
        (status = 502)))]
async fn invite(mut call: Call) -> Result<HttpResponse> {
    Ok(HttpResponse::Created().json(actions::invite(&client(&call).await?, call.json().await?).await?))
}

/// Revoke an unused invite
#[utoipa::path(post, path = "/v1/sources/{id}/invites/revoke", tag = "HeadshotPro", operation_id = "revokeInvite",
    request_body = Invitee,
    responses((status = 200, description = "Revoked", body = RevokedInvite), (status = 502)))]
async fn revoke_invite(mut call: Call) -> Result<Json<RevokedInvite>> {
    actions::revoke(&client(&call).await?, call.json().await?).await.map(Json)
}

/// List teams
///
/// One page holds them all, as they were at most five minutes ago.
#[utoipa::path(get, path = "/v1/sources/{id}/teams", tag = "HeadshotPro", operation_id = "listTeams",
    responses((status = 200, description = "In HeadshotPro's order", body = Listing<Team>), (status = 502)))]
async fn teams(call: Call<Paging>) -> Result<Json<Listing<Team>>> {
    Ok(Json(Listing { items: actions::teams(&client(&call).await?).await?, next: None }))
}

/// Add people to a team, in one call
#[utoipa::path(post, path = "/v1/sources/{id}/teams/{teamId}/members", tag = "HeadshotPro",
    operation_id = "addTeamMembers", request_body = NewMembers,
    responses((status = 200, description = "The addresses that were sent", body = AddedMembers), (status = 502)))]
async fn add_members(mut call: Call) -> Result<Json<AddedMembers>> {
    let (client, new) = (client(&call).await?, call.json().await?);
    actions::add_members(&client, call.part("teamId"), new).await.map(Json)
}

/// Look up a person's favorite photo
#[utoipa::path(get, path = "/v1/sources/{id}/models/{modelId}/favorite", tag = "HeadshotPro",
    operation_id = "getFavorite",
    responses((status = 200, description = "The photo, with lasting links", body = Favorite),
        (status = 404, description = "`NOT_FOUND`; or `NO_FAVORITE`: the person has not picked one."), (status = 502)))]
async fn favorite(call: Call) -> Result<Json<Favorite>> {
    photos::look_up_favorite(&client(&call).await?, call.part("modelId")).await.map(Json)
}

/// Fetch a kept photo
///
/// This is the lasting link in an item's `files`.
#[utoipa::path(method(get, head), path = "/files/{token}", tag = "HeadshotPro", operation_id = "getFile", security(()),
    responses((status = 200, description = "An image inline; anything else as a download",
            content(("image/*"), ("application/octet-stream"))),
        (status = 410, description = "`FILE_NOT_KEPT`: it was too large, or its link expired before it could be read."),
        (status = 503, description = "`UNAVAILABLE`: it is still being fetched.")))]
async fn file(request: HttpRequest) -> Result<HttpResponse> {
    let with_body = request.method() != Method::HEAD;
    http::files::serve(shared(&request)?, request.match_info().query("token"), with_body).await
}
