//! Holds what a Zap ran for against what the senders were told.

use std::collections::BTreeMap;

use serde_json::Value;

use super::trial::Stage;

/// Tells which webhook an item of any trigger came from.
pub fn title_of(item: &Value) -> &str {
    item["data"].get("object").unwrap_or(&item["data"])["title"].as_str().unwrap()
}

/// Where no commit was lost, every reply to one webhook names the same event.
pub fn judge_redeliveries(stage: &Stage) {
    let receipts = stage.receipts.lock();
    for acknowledgement in &receipts.acknowledgements {
        if receipts.events[&acknowledgement.title] != acknowledgement.event {
            stage.breach("a redelivery made another event", &acknowledgement.title);
        }
    }
}

/// The items for which one Zap ran.
pub struct Runs {
    pub zap: String,
    pub source_id: String,
    pub trigger: &'static str,
    pub items: Vec<Value>,
}

impl Runs {
    pub fn new(kind: &str, source_id: &str, trigger: &'static str) -> Self {
        Self {
            zap: format!("the {kind} Zap on {trigger}"),
            source_id: source_id.to_owned(),
            trigger,
            items: Vec::new(),
        }
    }

    /// Every acknowledged webhook that matches has one run, and nothing else has any.
    pub fn judge(&self, stage: &Stage) {
        let breach = |what: &str, title: &str| stage.breach(&format!("{} {what}", self.zap), title);
        let receipts = stage.receipts.lock();
        let due = receipts.events.keys().filter(|title| self.matches(title));
        let mut counts: BTreeMap<&str, usize> = due.map(|title| (title.as_str(), 0)).collect();
        for item in &self.items {
            let title = title_of(item);
            match counts.get_mut(title) {
                Some(count) => *count += 1,
                None => breach("ran for what was not due", title),
            }
            if self.trigger == "new-event" && receipts.events.get(title).is_some_and(|event| item["id"] != *event) {
                breach("got another event than the sender was told of", title);
            }
        }
        for (title, count) in counts {
            match count {
                0 => breach("missed an acknowledged webhook", title),
                1 => {}
                _ => breach("ran twice", title),
            }
        }
    }

    /// A shoot's first webhook creates its model, and each later one changes at least the title.
    fn matches(&self, title: &str) -> bool {
        self.trigger == "new-event" || (self.trigger == "new-object") == title.ends_with("/0")
    }
}
