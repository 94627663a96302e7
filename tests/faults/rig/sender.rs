//! Sends shoots as HeadshotPro does: each webhook until it is answered 2xx, and now and then once more.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rand::RngExt;
use rand::rngs::StdRng;
use serde_json::{Value, json};

use super::trial::Stage;
use super::{dice, pause_up_to};
use crate::support::{Reply, START, Source, iso};

const SHOOT: [(&str, &str); 5] = [
    ("model.created", "onboarding"),
    ("model.status.updated", "pending"),
    ("model.status.updated", "generatingHeadshots"),
    ("model.status.updated", "active"),
    ("model.photos_ready", "active"),
];
const PATIENCE: Duration = Duration::from_secs(10);

/// What all senders were told.
#[derive(Default)]
pub struct Receipts {
    /// Each acknowledged webhook's title, and the event that it last became.
    pub events: BTreeMap<String, String>,
    /// Every 2xx, those to redeliveries too.
    pub acknowledgements: Vec<Acknowledgement>,
    /// Tries by their status, with 0 for no answer.
    pub tries: BTreeMap<u16, usize>,
    /// Webhooks that were stored although their sender never heard so.
    pub stored_unanswered: usize,
}

pub struct Acknowledgement {
    pub title: String,
    pub event: String,
    pub sent: Instant,
    pub answered: Instant,
}

/// Of the newer edition. Its title is its own, and so tells which webhook an item came from.
pub fn webhook(model: &str, step: usize) -> Value {
    let ((event, status), title) = (SHOOT[step], format!("{model}/{step}"));
    json!({
        "id": format!("hook-{title}"), "event": event, "createdAt": iso(START + step as i64), "objectType": "model",
        "object": { "_id": model, "title": title, "status": status, "finishedAt": null, "trigger": "x".repeat(250) },
    })
}

pub struct Sender {
    stage: Arc<Stage>,
    /// The source, through each node.
    routes: Vec<Source>,
    older_edition: bool,
    dice: StdRng,
}

pub async fn run(stage: Arc<Stage>, source: Source, number: usize) {
    let mut sender = Sender::new(stage, &source, number);
    let mut acknowledged: Vec<(String, usize)> = Vec::new();
    for shoot in 0.. {
        let model = format!("model-{number}-{shoot}");
        for step in 0..SHOOT.len() {
            if sender.stage.closing.load(Relaxed) {
                return;
            }
            if sender.stage.resending.lock().contains(&number) {
                for (model, step) in &acknowledged {
                    sender.deliver(model, *step).await;
                }
                sender.stage.resending.lock().remove(&number);
            }
            sender.deliver(&model, step).await;
            acknowledged.push((model.clone(), step));
            if sender.dice.random_bool(0.1) {
                let earlier = sender.dice.random_range(0..=step);
                sender.deliver(&model, earlier).await;
            }
            // Webhooks come in runs, which keep the writer busy, with pauses in which the hooks catch up.
            if sender.dice.random_bool(0.3) {
                pause_up_to(600, &mut sender.dice).await;
            }
        }
    }
}

impl Sender {
    pub fn new(stage: Arc<Stage>, source: &Source, number: usize) -> Self {
        let routes = stage.nodes.iter().map(|node| source.through(node)).collect();
        Self { stage, routes, older_edition: number % 2 == 1, dice: dice(&format!("sender {number}")) }
    }

    pub async fn deliver(&mut self, model: &str, step: usize) {
        let mut webhook = webhook(model, step);
        if self.older_edition {
            webhook.as_object_mut().unwrap().retain(|name, _| name != "id" && name != "createdAt");
        }
        let (sent, reply) = loop {
            let sent = Instant::now();
            match self.try_once(webhook.to_string().as_bytes()).await {
                Some(reply) => break (sent, reply),
                None => pause_up_to(100, &mut self.dice).await,
            }
        };
        self.stage.acknowledgement.notify_waiters();
        let (title, event) = (format!("{model}/{step}"), reply.header("hookwell-event-id").unwrap_or("no event"));
        let mut receipts = self.stage.receipts.lock();
        let is_first = receipts.events.insert(title.clone(), event.to_owned()).is_none();
        receipts.stored_unanswered += usize::from(is_first && reply.header("hookwell-duplicate").is_some());
        let acknowledgement = Acknowledgement { title, event: event.to_owned(), sent, answered: Instant::now() };
        receipts.acknowledgements.push(acknowledgement);
    }

    async fn try_once(&mut self, body: &[u8]) -> Option<Reply> {
        let any_node = self.dice.random_range(0..self.routes.len());
        let route = &self.routes[self.stage.sole_node.lock().unwrap_or(any_node)];
        let request = if self.older_edition { route.signed_as_older(body) } else { route.signed(body) };
        let reply = Reply::attempt(request.timeout(PATIENCE)).await.ok();
        *self.stage.receipts.lock().tries.entry(reply.as_ref().map_or(0, |reply| reply.status)).or_default() += 1;
        reply.filter(|reply| self.stage.is_success(reply))
    }
}
