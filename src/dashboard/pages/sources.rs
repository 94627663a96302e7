//! The list of sources, and the choice of a provider that makes a new one.

use std::collections::HashMap;

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;

use crate::bridge::{NewSource, SourceView};
use crate::dashboard::form::{Form, Outcome};
use crate::dashboard::visit::{AdminVisit, Visit};
use crate::dashboard::words;
use crate::error::Result;
use crate::headshotpro;
use crate::provider::ProviderInfo;
use crate::store::Paging;
use crate::store::activity::Traffic;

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
    let mut traffic: HashMap<_, _> = visit.bridge.past_day_by_source(&admin).await?.into_iter().collect();
    let sources = visit.sources().await?.all.into_iter().map(|source| {
        let own = traffic.remove(&source.id).unwrap_or_default();
        (source, own)
    });
    visit.render(&SourcesPage { visit: &visit, sources: sources.collect() })
}

pub async fn show_providers(AdminVisit { visit, admin }: AdminVisit) -> Result<HttpResponse> {
    let is_first = visit.bridge.sources(&admin, Paging::first(1)).await?.items.is_empty();
    let sorted = |adjustable| {
        let providers = visit.bridge.catalog.iter().filter(|provider| provider.is_adjustable() == adjustable);
        let mut infos: Vec<&ProviderInfo> = providers.map(|provider| provider.info()).collect();
        infos.sort_by_key(|info| (info.id != headshotpro::PROVIDER, info.title.to_lowercase()));
        infos
    };
    visit.render(&ProvidersPage { visit: &visit, is_first, named: sorted(false), general: sorted(true) })
}

pub async fn submit_provider(form: Form<AdminVisit, ProviderForm>) -> Result<HttpResponse> {
    form.process(add, show_providers).await
}

/// The source is named after its provider, with a number if that name is taken.
async fn add(AdminVisit { visit, admin }: &AdminVisit, input: ProviderForm) -> Result<Outcome> {
    let info = visit.bridge.provider(&input.provider)?.info();
    let sources = visit.sources().await?;
    let mut names = (1..).map(|n: u32| if n == 1 { info.title.clone() } else { format!("{} {n}", info.title) });
    let name = names.find(|name| sources.all.iter().all(|source| source.name != *name)).unwrap_or_default();
    let new = NewSource { name, provider: info.id.clone(), ..NewSource::default() };
    let source = visit.bridge.add_source(admin, new).await?;
    Ok(Outcome::Go { path: format!("/sources/{}/setup", source.id), notice: None })
}
