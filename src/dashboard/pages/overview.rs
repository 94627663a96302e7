//! How things stand: warnings, traffic, and whether Zaps are asking.

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;

use crate::bridge::{EventLine, Overview, Search};
use crate::dashboard::chart::{Chart, RANGES, Range};
use crate::dashboard::params::Query;
use crate::dashboard::visit::{Sources, Visit};
use crate::dashboard::warnings::{self, Warning};
use crate::dashboard::{reply, words};
use crate::error::Result;
use crate::store::Paging;

const LATEST_EVENTS: usize = 6;

#[derive(Template)]
#[template(path = "overview.html")]
struct OverviewPage<'a> {
    visit: &'a Visit,
    warnings: Vec<Warning>,
    chart: Chart,
    ranges: &'a [Range],
    overview: Overview,
    hooks: usize,
    events: Vec<EventLine>,
    sources: Sources,
}

#[derive(Deserialize)]
pub struct OverviewQuery {
    #[serde(default)]
    range: String,
}

pub async fn show(visit: Visit, Query(query): Query<OverviewQuery>) -> Result<HttpResponse> {
    let sources = visit.sources().await?;
    if sources.all.is_empty() && visit.is_admin() {
        return Ok(reply::redirect(&visit, "/sources/new").finish());
    }
    let range = Range::named(&query.range);
    let first_hour = range.first_hour(visit.bridge.clock.now());
    let overview = visit.bridge.overview(&visit.tenant, first_hour).await?;
    let hooks = visit.bridge.subscriptions(&visit.tenant, Paging::MOST).await?.items;
    visit.render(&OverviewPage {
        visit: &visit,
        warnings: warnings::all(&visit, &overview, &sources, &hooks),
        chart: Chart::new(range, first_hour, &overview.hours),
        ranges: &RANGES,
        overview,
        hooks: hooks.len(),
        events: visit.bridge.search(&visit.tenant, Search { limit: LATEST_EVENTS, ..Search::default() }).await?.events,
        sources,
    })
}
