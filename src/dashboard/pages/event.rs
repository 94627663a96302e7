//! What happened to one event, which answers "why did my Zap not run?".

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;

use super::subscriptions::retry;
use crate::dashboard::badges::{self, Tone};
use crate::dashboard::form::Form;
use crate::dashboard::payload::{self, Difference, Rows};
use crate::dashboard::visit::{AdminVisit, PathId, Sources, Visit};
use crate::dashboard::words;
use crate::error::Result;
use crate::events::event::Effect;
use crate::feeds::filter::Trigger;
use crate::feeds::poll_log::Poll;
use crate::ids::EventId;
use crate::json::Json;
use crate::provider::parse_instant;
use crate::reports::trace::{self, EventTrace, HookTrace, SkipReason};
use crate::time::Timestamp;
use crate::zaps::retry::Status;

const MAX_RAW_CHARS: usize = 50_000;

#[derive(Template)]
#[template(path = "event.html")]
struct EventPage<'a> {
    visit: &'a Visit,
    trace: &'a EventTrace,
    verdict: Verdict,
    triggers: Vec<TriggerRow>,
    occurred_at: Option<Timestamp>,
    provider_id: Option<String>,
    changes: Rows<Difference>,
    payload: Rows<(String, payload::Text)>,
    raw: String,
    sources: Sources,
}

struct Verdict {
    tone: Tone,
    title: &'static str,
    advice: String,
}

struct TriggerRow {
    trigger: Trigger,
    carries: bool,
    why: &'static str,
    poll: Option<Poll>,
    polled_since: bool,
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
pub enum EventForm {
    Retry { id: Option<String> },
}

pub async fn show(visit: Visit, PathId(id): PathId<EventId>) -> Result<HttpResponse> {
    let trace = trace::of_event(&visit.app, &visit.tenant, id).await?;
    let item = trace.event.event_item.view();
    let text = |name| item.get(name).and_then(Json::text);
    let data = item.get("data").unwrap_or(Json::EMPTY_OBJECT);
    let triggers: Vec<_> = trace.polls.iter().map(|&(trigger, poll)| trigger_row(&trace, trigger, poll)).collect();
    visit.render(&EventPage {
        visit: &visit,
        trace: &trace,
        verdict: verdict(&visit, &trace, &triggers),
        triggers,
        occurred_at: text("occurredAt")
            .and_then(|time| parse_instant(&time))
            .filter(|&at| at != trace.event.received_at),
        provider_id: text("providerEventId").map(|id| words::clip(&id, 200)),
        changes: payload::differences(&trace.event),
        payload: payload::fields(data),
        raw: words::clip(data.as_raw(), MAX_RAW_CHARS),
        sources: visit.sources().await?,
    })
}

pub async fn submit(form: Form<AdminVisit, EventForm>, id: PathId<EventId>) -> Result<HttpResponse> {
    let apply = async |sender: &AdminVisit, EventForm::Retry { id }: EventForm| {
        retry(sender, id.unwrap_or_default().parse()?).await
    };
    form.process(apply, async |sender| show(sender.visit, id).await).await
}

fn trigger_row(EventTrace { event, .. }: &EventTrace, trigger: Trigger, poll: Option<Poll>) -> TriggerRow {
    let why = match (trigger, event.effect) {
        (Trigger::NewEvent, _) => "It carries every event.",
        _ if event.object.is_none() => "The event is about no object.",
        (Trigger::NewObject, Effect::Created) => "The event created its object.",
        (Trigger::NewObject, _) => "The event did not create its object.",
        (Trigger::UpdatedObject, Effect::Updated) => "The event changed its object.",
        (Trigger::UpdatedObject, Effect::Created) => "Only Zaps with Include New Objects get a creation.",
        (Trigger::UpdatedObject, Effect::Nothing) if event.late => "The event came late, so it changed nothing.",
        (Trigger::UpdatedObject, Effect::Nothing) => "The event changed nothing. Use New Event to act on it.",
    };
    let polled_since = poll.is_some_and(|poll| poll.head >= event.sequence());
    TriggerRow { trigger, carries: trigger.carries(event.effect, false), why, poll, polled_since }
}

fn verdict(visit: &Visit, trace: &EventTrace, triggers: &[TriggerRow]) -> Verdict {
    let of_hooks = trace.hooks.iter().flat_map(|hook| hook.deliveries.iter().flatten());
    let deliveries = of_hooks.chain(&trace.other_deliveries);
    let any = |status| deliveries.clone().any(|delivery| delivery.status == status);
    let polled = |carries| triggers.iter().any(|row| row.carries == carries && row.polled_since);
    let (tone, title, advice) = if any(Status::Failed) {
        (
            Tone::Bad,
            "A hook did not take this event",
            "Hookwell has stopped trying. Check that the Zap is on, then retry.",
        )
    } else if any(Status::Pending) {
        (Tone::Warn, "This event is still on its way to a hook", "Hookwell keeps trying by itself.")
    } else if any(Status::Delivered) {
        let advice = "If a Zap still did not run, look at each hook below, then at that Zap’s history in Zapier.";
        (Tone::Good, "This event was delivered", advice)
    } else if polled(true) {
        let advice = "If a Zap did not run, check that it was on before the event came, that its trigger carries the \
                      event, and that its filters match. Then look for held runs in its history in Zapier.";
        (Tone::Good, "A poll has asked since this event came", advice)
    } else if polled(false) {
        let advice = "Only triggers that do not carry it have been polled since. A Zap on New Event gets every event.";
        (Tone::Warn, "No Zap has asked for this kind of event", advice)
    } else if trace.in_window {
        let advice = "Zapier polls every 1 to 15 minutes. If it has been longer, check that the Zap is on.";
        (Tone::Quiet, "No Zap has asked for this event yet", advice)
    } else {
        let advice = format!(
            "No poll came within {}. Check that the Zap is on; it ignores what came while it was off.",
            words::duration(visit.app.config.window)
        );
        return Verdict { tone: Tone::Warn, title: "No Zap has asked for this event", advice };
    };
    Verdict { tone, title, advice: advice.to_owned() }
}

fn why_not_sent(hook: &HookTrace) -> Option<&'static str> {
    hook.deliveries.as_ref().err().map(|reason| match reason {
        SkipReason::OtherTrigger => "Its trigger does not carry this event.",
        SkipReason::Filtered => "The event does not match its filters.",
        SkipReason::SubscribedLater => "It was switched on after the event came.",
    })
}
