//! The list of events, and its search.

use std::time::Duration;

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;

use crate::dashboard::params::Query;
use crate::dashboard::visit::{Sources, Visit};
use crate::dashboard::{reply, words};
use crate::error::{Error, Result};
use crate::events::history::Moment;
use crate::ids::{EventId, Sequence};
use crate::provider::parse_instant;
use crate::reports::search::{self, EventLine, Findings, ObjectName, Search};
use crate::time::Timestamp;

const PAGE: usize = 50;

#[derive(Template)]
#[template(path = "events.html")]
struct EventsPage<'a> {
    visit: &'a Visit,
    query: &'a EventsQuery,
    events: Vec<EventLine>,
    objects: Vec<ObjectName>,
    /// The next page's cursor, and the time that the search has reached.
    older: Option<(String, Timestamp)>,
    /// The search stopped at its limit on work, before the page was full.
    paused: bool,
    filtered: bool,
    from: Option<Timestamp>,
    until: Option<Timestamp>,
    mistake: Option<String>,
    usual_types: Vec<&'a str>,
    sources: &'a Sources,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct EventsQuery {
    q: String,
    #[serde(rename = "type")]
    event_type: String,
    source: String,
    from: String,
    until: String,
    cursor: String,
}

pub async fn show(visit: Visit, Query(query): Query<EventsQuery>) -> Result<HttpResponse> {
    let app = &visit.app;
    let sources = visit.sources().await?;
    if let Ok(id) = query.q.parse::<EventId>()
        && app.feeds.event(&visit.tenant, id).await.is_ok()
    {
        return Ok(reply::redirect(&visit, &format!("/events/{id}")).finish());
    }
    let (Findings { events, objects, rest }, mistake) = match read_search(&query) {
        Ok(search) => (search::search(app, &visit.tenant, search).await?, None),
        Err(error) => (Findings::default(), Some(error.message)),
    };
    let providers = sources.all.iter().filter_map(|source| app.provider(&source.provider).ok());
    let mut usual_types: Vec<&str> =
        providers.flat_map(|known| &known.info().event_types).map(String::as_str).collect();
    usual_types.sort_unstable();
    usual_types.dedup();
    visit.render(&EventsPage {
        visit: &visit,
        query: &query,
        paused: rest.is_some() && events.len() < PAGE,
        older: rest.map(|rest| (format!("{}_{}", rest.received_at.0, rest.sequence), rest.received_at)),
        events,
        objects,
        filtered: [&query.q, &query.event_type, &query.source, &query.from, &query.until]
            .iter()
            .any(|text| !text.is_empty()),
        from: parse_instant(&query.from),
        until: parse_instant(&query.until),
        mistake,
        usual_types,
        sources: &sources,
    })
}

fn read_search(query: &EventsQuery) -> Result<Search> {
    let time = |name: &str, text: &str| match parse_instant(text) {
        None if !text.is_empty() => {
            Err(Error::invalid(format!("The time in `{name}` cannot be read. Write it as 2026-01-15 14:30.")))
        }
        time => Ok(time),
    };
    let from = time("from", &query.from)?;
    let until = time("until", &query.until)?;
    if from.zip(until).is_some_and(|(from, until)| from > until) {
        return Err(Error::invalid("“From” is later than “Until”. Swap them."));
    }
    // "Until 14:30" includes that whole minute, and a date alone its whole day.
    let grain = Duration::from_secs(if query.until.contains(':') { 60 } else { 24 * 3600 });
    let end = until.map(|until| Moment::start_of(until + grain));
    let cursor = query.cursor.split_once('_').and_then(|(time, sequence)| {
        Some(Moment { received_at: Timestamp(time.parse().ok()?), sequence: Sequence(sequence.parse().ok()?) })
    });
    Ok(Search {
        words: query.q.clone(),
        event_type: query.event_type.clone(),
        source_id: (!query.source.is_empty()).then(|| query.source.clone().into()),
        from,
        below: cursor.into_iter().chain(end).min(),
        limit: PAGE,
    })
}
