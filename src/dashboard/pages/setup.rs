//! The steps from a new source to its first event and a key for Zapier.

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;

use super::keys::{self, KeyFields};
use super::source::{self, Details, SourceForm};
use crate::bridge::{EventLine, Search};
use crate::dashboard::form::Form;
use crate::dashboard::visit::{AdminVisit, PathId, Revealed, Visit};
use crate::dashboard::warnings::{self, Warning};
use crate::dashboard::words;
use crate::error::Result;
use crate::ids::SourceId;
use crate::store::Paging;
use crate::store::keys::Role;
use crate::store::rejections::Rejection;

#[derive(Template)]
#[template(path = "setup.html")]
struct SetupPage<'a> {
    visit: &'a Visit,
    details: Details,
    plain_http: Option<Warning>,
    latest: Option<EventLine>,
    refusal: Option<Rejection>,
    has_zap_key: bool,
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
pub enum SetupForm {
    AddKey(KeyFields),
    #[serde(untagged)]
    Source(SourceForm),
}

pub async fn show(AdminVisit { visit, admin }: AdminVisit, PathId(id): PathId<SourceId>) -> Result<HttpResponse> {
    let bridge = &visit.bridge;
    let details = Details::load(&visit, &admin, &id).await?;
    let search =
        Search { source_id: id.to_string(), from: Some(details.setup.created_at), limit: 1, ..Search::default() };
    visit.render(&SetupPage {
        visit: &visit,
        details,
        plain_http: warnings::plain_http(&visit),
        latest: bridge.search(&admin, search).await?.events.pop(),
        refusal: bridge.rejections(&admin, Some(id.to_string()), Paging::first(1)).await?.items.pop(),
        has_zap_key: bridge.keys(&admin, Paging::MOST).await?.items.iter().any(|key| key.role == Role::Zap),
    })
}

pub async fn submit(form: Form<AdminVisit, SetupForm>, id: PathId<SourceId>) -> Result<HttpResponse> {
    let apply = async |sender: &AdminVisit, input| match input {
        SetupForm::AddKey(fields) => keys::add(sender, fields).await,
        SetupForm::Source(input) => source::apply(sender, &id.0, input).await,
    };
    form.process(apply, async |sender| show(sender, id.clone()).await).await
}
