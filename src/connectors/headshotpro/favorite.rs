//! The photo that a person picked, as HeadshotPro's API shows it.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde::Serialize;
use utoipa::ToSchema;

use super::api::{Client, ZAP_WAIT, field, id_of, is_id, text, unexpected};
use super::models;
use super::sync::placeholder;
use crate::accounts::org_store;
use crate::app::App;
use crate::context::Context;
use crate::error::{Code, Result};
use crate::files::store::{self as files, LookedUp};
use crate::json::Json;
use crate::provider::{FileLink, parse_instant};
use crate::sources::service::LiveSource;

const NO_FAVORITE: Code = Code::new(404, "NO_FAVORITE");
const MAX_LINKS: usize = 16;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Favorite {
    /// HeadshotPro's id for the photo.
    id: String,
    model_id: String,
    /// A lasting link for each of its sizes, such as `main`.
    files: BTreeMap<String, String>,
}

/// For the download of a photo that an event names without its link.
pub fn find_links(cx: Context, live: Arc<LiveSource>, model_id: String) -> BoxFuture<'static, Result<Vec<FileLink>>> {
    Box::pin(async move { Ok(ask(&Client::new(&cx, live, ZAP_WAIT)?, &model_id).await?.1) })
}

/// Returns the photo's id, and at least one link that expires.
async fn ask(client: &Client, model_id: &str) -> Result<(String, Vec<FileLink>)> {
    let reply = client.get(&["models", model_id, "photos", "favorite"]).await?;
    let photo = reply.subject("photo").ok_or_else(|| unexpected("photo"))?;
    if photo.is_null() {
        return Err(NO_FAVORITE.with("This person has not picked a favorite photo yet."));
    }
    let id = id_of(photo).filter(|id| is_id(id)).ok_or_else(|| unexpected("id for the photo"))?;
    let mut found = links(photo);
    if found.is_empty() {
        let reply = client.get(&["models", model_id, "photos", &id]).await?;
        found = reply.subject("photo").map(links).unwrap_or_default();
    }
    if found.is_empty() { Err(unexpected("link to the photo")) } else { Ok((id, found)) }
}

fn links(photo: Json) -> Vec<FileLink> {
    let expires_at = field(photo, "expiresAt").as_deref().and_then(parse_instant);
    let urls = photo.get("urls").into_iter().flat_map(Json::members).filter(|(_, url)| url.is_string());
    let link = |(name, url)| Some(FileLink { name: text(name)?, url: Some(text(url)?), expires_at });
    urls.filter_map(link).filter(|link| is_id(&link.name)).take(MAX_LINKS).collect()
}

/// The copies belong to the model's object, so that erasing it removes them.
pub async fn look_up(app: &App, client: &Client, model_id: &str) -> Result<Favorite> {
    let (id, links) = ask(client, model_id).await?;
    let live = client.live.clone();
    let ids = [model_id.to_owned()];
    let wanted = ids.clone();
    if client.read(move |tx, source, _| models::find(tx, source, &wanted)).await?.is_empty() {
        app.ingest.submit(&live, vec![placeholder(&live.source, model_id)]).await?;
    }
    app.write(move |tx, cx| {
        let source = &live.source;
        org_store::lock(tx, source.org)?;
        let model = models::find(tx, source, &ids)?.into_values().next();
        let model = model.ok_or_else(|| Code::NOT_FOUND.with("This model has been erased from Hookwell."))?;
        let mut urls = BTreeMap::new();
        for link in &links {
            let file = LookedUp { source_id: &source.id, object: model.id.number, provider_id: &id, link };
            let token = files::add_looked_up(tx, source.org, &file, cx.clock.now())?;
            urls.insert(link.name.clone(), files::url(cx, &token));
        }
        Ok(Favorite { id, model_id: model.external_id, files: urls })
    })
    .await
}
