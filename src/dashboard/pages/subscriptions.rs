//! Subscriptions and their deliveries, with retry and replay.

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;

use crate::dashboard::form::{Form, Outcome, done};
use crate::dashboard::params::{PageQuery, Query};
use crate::dashboard::visit::{AdminVisit, PathId, Sources, Visit};
use crate::dashboard::{badges, words};
use crate::error::{Code, Error, Result};
use crate::ids::{DeliveryId, Sequence, SubscriptionId};
use crate::paging::{Listing, Paging};
use crate::zaps::deliveries::{self, DeliveryView};
use crate::zaps::delivery_store::DeliveryFilter;
use crate::zaps::retry::Status;
use crate::zaps::subscriptions::{self, SubscriptionView};

const PAGE: usize = 50;

#[derive(Template)]
#[template(path = "subscriptions.html")]
struct SubscriptionsPage<'a> {
    visit: &'a Visit,
    hooks: Listing<SubscriptionView>,
    sources: Sources,
}

#[derive(Template)]
#[template(path = "subscription.html")]
struct SubscriptionPage<'a> {
    visit: &'a Visit,
    hook: SubscriptionView,
    deliveries: Listing<DeliveryView>,
    status_tab: String,
    sources: Sources,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct DeliveriesQuery {
    status: String,
    cursor: Option<String>,
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
pub enum SubscriptionForm {
    Retry { id: Option<String> },
    RetryAll,
    Replay { after: Option<String> },
    End,
}

pub async fn list(AdminVisit { visit, admin }: AdminVisit, Query(query): Query<PageQuery>) -> Result<HttpResponse> {
    let hooks = subscriptions::list(&visit.app, &admin, query.paging(PAGE)).await?;
    visit.render(&SubscriptionsPage { visit: &visit, hooks, sources: visit.sources().await? })
}

pub async fn show(
    AdminVisit { visit, admin }: AdminVisit,
    PathId(id): PathId<SubscriptionId>,
    Query(query): Query<DeliveriesQuery>,
) -> Result<HttpResponse> {
    let hook = subscriptions::get(&visit.app, &admin, &id).await?;
    let status = Status::ALL.iter().copied().find(|status| status.name() == query.status);
    let paging = Paging { limit: PAGE, cursor: query.cursor };
    let deliveries = deliveries::list(&visit.app, &admin, deliveries_of(&id, status), paging).await?;
    let sources = visit.sources().await?;
    visit.render(&SubscriptionPage { visit: &visit, hook, deliveries, status_tab: query.status, sources })
}

pub async fn submit(
    form: Form<AdminVisit, SubscriptionForm>,
    id: PathId<SubscriptionId>,
    query: Query<DeliveriesQuery>,
) -> Result<HttpResponse> {
    let app = &form.sender.visit.app.clone();
    let apply = async |sender: &AdminVisit, input| match input {
        SubscriptionForm::Retry { id } => retry(sender, id.unwrap_or_default().parse()?).await,
        SubscriptionForm::RetryAll => retry_all(sender, &id.0).await,
        SubscriptionForm::Replay { after } => {
            let after = arrival_number(&after.unwrap_or_default())?;
            deliveries::replay(app, &app.feeds, &sender.admin, &id.0, after).await.map(sending_again)
        }
        SubscriptionForm::End => {
            subscriptions::unsubscribe(app, &sender.admin, &id.0, true).await?;
            Ok(Outcome::Go { path: "/subscriptions".to_owned(), notice: Some("The subscription has ended.") })
        }
    };
    form.process(apply, async |sender| show(sender, id.clone(), query).await).await
}

pub async fn retry(AdminVisit { visit, admin }: &AdminVisit, id: DeliveryId) -> Result<Outcome> {
    deliveries::retry(&visit.app, admin, id).await?;
    Ok(done("It is being sent again."))
}

/// Retries the latest thousand failures at most, oldest first.
async fn retry_all(AdminVisit { visit, admin }: &AdminVisit, id: &SubscriptionId) -> Result<Outcome> {
    let failed =
        deliveries::list(&visit.app, admin, deliveries_of(id, Some(Status::Failed)), Paging::MOST).await?.items;
    for delivery in failed.iter().rev() {
        // A conflict means that it has been sent since it was listed.
        if let Err(error) = deliveries::retry(&visit.app, admin, delivery.id).await
            && error.code != Code::CONFLICT
        {
            return Err(error);
        }
    }
    Ok(sending_again(failed.len()))
}

/// Takes a number as people copy it, such as "#1,041".
fn arrival_number(text: &str) -> Result<Sequence> {
    let number = text.trim_start_matches('#').replace([',', ' '], "").parse().ok().filter(|&number| number >= 0);
    number.map(Sequence).ok_or_else(|| Error::invalid("Give an arrival number, such as 41, or 0 for everything."))
}

fn deliveries_of(id: &SubscriptionId, status: Option<Status>) -> DeliveryFilter {
    DeliveryFilter { subscription_id: Some(id.clone()), status, ..DeliveryFilter::default() }
}

fn sending_again(count: usize) -> Outcome {
    match count {
        0 => done("There was nothing to send again."),
        count => done(format!("Sending {} again.", words::count(count, "event"))),
    }
}
