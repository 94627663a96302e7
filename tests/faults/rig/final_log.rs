//! The verdict after a failover that lost commits.
//!
//! A lost webhook that is sent again becomes another event, and may come after its object's later ones. So the
//! senders' receipts no longer say what a Zap was due. The log as it stands at the end does.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use serde_json::Value;

use super::sender::Acknowledgement;
use super::trial::{Stage, TRIGGERS};
use super::verdict::{Runs, title_of};
use crate::support::{Api, texts};

/// A standby that has stopped following the primary.
#[derive(Clone, Copy)]
pub struct Standby {
    /// It has every commit from before this moment.
    pub complete_until: Instant,
    /// It has every event up to this one.
    pub sequence: i64,
}

/// The bounds of what one failover may have lost.
pub struct Failover {
    pub standby: Standby,
    pub began: Instant,
    pub ended: Instant,
    /// Its end, written as the times in items are.
    pub ended_iso: String,
}

impl Failover {
    fn may_have_lost_webhook(&self, acknowledgement: &Acknowledgement) -> bool {
        acknowledgement.answered > self.standby.complete_until && acknowledgement.sent < self.ended
    }

    fn may_have_lost_item(&self, item: &Value) -> bool {
        let made_at = item.get("receivedAt").unwrap_or(&item["updatedAt"]).as_str().unwrap();
        sequence_of(item) > self.standby.sequence && *made_at <= *self.ended_iso
    }
}

pub struct FinalLog<'a> {
    stage: &'a Stage,
    failovers: &'a [Failover],
    /// Each trigger's whole feed.
    feeds: HashMap<&'static str, Vec<Value>>,
    objects: Vec<Value>,
}

impl<'a> FinalLog<'a> {
    pub async fn read(stage: &'a Stage, failovers: &'a [Failover]) -> Self {
        let mut feeds = HashMap::new();
        for trigger in TRIGGERS {
            feeds.insert(trigger, whole_feed(&stage.nodes[0], trigger).await);
        }
        Self { stage, failovers, feeds, objects: all_objects(&stage.nodes[0]).await }
    }

    /// Gives the figures.
    pub fn judge(&self, zaps: &[Runs]) -> String {
        self.judge_events();
        self.judge_objects();
        let lost_events = self.judge_acknowledgements();
        let lost_runs: usize = zaps.iter().map(|runs| self.judge_zap(runs)).sum();
        format!("{lost_events} acknowledged events lost and sent again; {lost_runs} Zap runs were for lost events")
    }

    fn judge_events(&self) {
        let titles = self.feeds["new-event"].iter().map(|event| title_of(event).to_owned());
        self.expect_once_each("the event of a webhook", self.stage.receipts.lock().events.keys().cloned(), titles);
    }

    fn judge_objects(&self) {
        let models = texts(&self.feeds["new-event"], "/objectId");
        self.expect_once_each("the object of a model", models.clone(), texts(&self.objects, "/objectId"));
        self.expect_once_each("the new-object item of a model", models, texts(&self.feeds["new-object"], "/objectId"));
    }

    /// Every id that a sender was told names its webhook's event, unless a failover lost it. Counts the lost ones.
    fn judge_acknowledgements(&self) -> usize {
        let events = self.feeds["new-event"].iter();
        let titles: HashMap<&str, &str> =
            events.map(|event| (event["id"].as_str().unwrap(), title_of(event))).collect();
        let receipts = self.stage.receipts.lock();
        let mut lost = HashSet::new();
        for acknowledgement in &receipts.acknowledgements {
            let Acknowledgement { title, event, .. } = acknowledgement;
            match titles.get(event.as_str()) {
                Some(stored) if stored == title => {}
                Some(_) => self.stage.breach("a sender was told the id of another webhook's event", title),
                None if self.failovers.iter().any(|failover| failover.may_have_lost_webhook(acknowledgement)) => {
                    lost.insert(event);
                }
                None => self.stage.breach("a sender was told an id that is not found", title),
            }
        }
        if lost.is_empty() {
            self.stage.breach("no event was lost, so the run proves nothing", "the standby did not lag");
        }
        lost.len()
    }

    /// The Zap ran once for each item of its feed, and otherwise only for lost items. Counts the runs for those.
    fn judge_zap(&self, runs: &Runs) -> usize {
        let feed = self.feeds[runs.trigger].iter().filter(|item| item["sourceId"] == runs.source_id);
        let mut due: HashSet<String> = feed.map(Value::to_string).collect();
        let mut lost_runs = 0;
        for item in &runs.items {
            if !due.contains(&item.to_string()) && self.failovers.iter().any(|each| each.may_have_lost_item(item)) {
                due.insert(item.to_string());
                lost_runs += 1;
            }
        }
        self.expect_once_each(&format!("a run of {}", runs.zap), due, runs.items.iter().map(Value::to_string));
        lost_runs
    }

    fn expect_once_each(
        &self,
        what: &str,
        due: impl IntoIterator<Item = String>,
        found: impl IntoIterator<Item = String>,
    ) {
        let mut counts: HashMap<String, usize> = due.into_iter().map(|case| (case, 0)).collect();
        for case in found {
            match counts.get_mut(&case) {
                Some(count) => *count += 1,
                None => self.stage.breach(&format!("{what} was not due"), &case),
            }
        }
        for (case, count) in counts {
            match count {
                0 => self.stage.breach(&format!("{what} is missing"), &case),
                1 => {}
                _ => self.stage.breach(&format!("{what} is there twice"), &case),
            }
        }
    }
}

pub fn sequence_of(item: &Value) -> i64 {
    item["sequence"].as_i64().unwrap()
}

/// With no filter, since filtered polls are among what is judged.
async fn whole_feed(api: &Api, trigger: &str) -> Vec<Value> {
    let mut feed = Vec::new();
    loop {
        let after = feed.last().map_or(0, sequence_of);
        let page = api.poll(&format!("{trigger}?after={after}&limit=1000")).await;
        if page.is_empty() {
            return feed;
        }
        feed.extend(page.into_iter().rev());
    }
}

async fn all_objects(api: &Api) -> Vec<Value> {
    let mut objects = Vec::new();
    let mut cursor = Some(String::new());
    while let Some(from) = cursor {
        let page = api.get(&format!("/v1/objects?limit=1000{from}")).await;
        objects.extend(page.items());
        cursor = page.expect(200)["next"].as_str().map(|next| format!("&cursor={next}"));
    }
    objects
}
