//! The list of sources, and the choice of a provider that makes a new one.

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;

use crate::connectors::headshotpro;
use crate::dashboard::form::{Form, Outcome};
use crate::dashboard::visit::{AdminVisit, Visit};
use crate::dashboard::words;
use crate::error::Result;
use crate::ingest::traffic::Traffic;
use crate::paging::Paging;
use crate::provider::ProviderInfo;
use crate::reports::overview;
use crate::sources::changes::NewSource;
use crate::sources::view::SourceView;

#[derive(Template)]
#[template(path = "sources.html")]
struct SourcesPage<'a> {
    visit: &'a Visit,
    /// With the past day's traffic.
    sources: Vec<(SourceView, Traffic)>,
}

#[derive(Template)]
#[template(path = "providers.html")]
struct ProvidersPage<'a> {
    visit: &'a Visit,
    is_first: bool,
    named: Vec<&'a ProviderInfo>,
    general: Vec<&'a ProviderInfo>,
}

#[derive(Deserialize)]
pub struct ProviderForm {
    #[serde(default)]
    provider: String,
}

pub async fn list(AdminVisit { visit, admin }: AdminVisit) -> Result<HttpResponse> {
    let sources = overview::load(&visit.app, &admin, overview::first_hour_of_past_day(&visit.app)).await?.sources;
    visit.render(&SourcesPage { visit: &visit, sources })
}

pub async fn show_providers(AdminVisit { visit, admin }: AdminVisit) -> Result<HttpResponse> {
    let is_first = visit.app.sources.list(&admin, Paging::first(1)).await?.items.is_empty();
    let sorted = |adjustable| {
        let providers = visit.app.catalog.iter().filter(|provider| provider.is_adjustable() == adjustable);
        let mut infos: Vec<&ProviderInfo> = providers.map(|provider| provider.info()).collect();
        infos.sort_by_key(|info| (info.id != headshotpro::api::PROVIDER, info.title.to_lowercase()));
        infos
    };
    visit.render(&ProvidersPage { visit: &visit, is_first, named: sorted(false), general: sorted(true) })
}

pub async fn submit_provider(form: Form<AdminVisit, ProviderForm>) -> Result<HttpResponse> {
    form.process(add, show_providers).await
}

/// The source is named after its provider, with a number if that name is taken.
async fn add(AdminVisit { visit, admin }: &AdminVisit, input: ProviderForm) -> Result<Outcome> {
    let info = visit.app.provider(&input.provider)?.info();
    let sources = visit.sources().await?;
    let mut names = (1..).map(|n: u32| if n == 1 { info.title.clone() } else { format!("{} {n}", info.title) });
    let name = names.find(|name| sources.all.iter().all(|source| source.name != *name)).unwrap_or_default();
    let new = NewSource { name, provider: info.id.clone(), ..NewSource::default() };
    let source = visit.app.sources.add(admin, new).await?;
    Ok(Outcome::Go { path: format!("/sources/{}/setup", source.id), notice: None })
}
