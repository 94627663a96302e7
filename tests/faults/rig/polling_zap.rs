//! A polling Zap as Zapier runs it: it reads one page, and runs for each key that it has not seen.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::trial::Stage;
use super::verdict::Runs;
use super::{dice, pause_up_to};
use crate::support::Reply;

const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Deserialize, PartialEq, Eq, Hash)]
#[serde(rename_all = "camelCase")]
struct Key {
    id: String,
    updated_at: Option<String>,
}

pub struct PollingZap {
    stage: Arc<Stage>,
    path: String,
    paced: bool,
    cursor: Option<String>,
    /// Each key with the item that it first meant.
    seen: HashMap<Key, String>,
    runs: Runs,
    dice: StdRng,
}

impl PollingZap {
    pub async fn switch_on(stage: Arc<Stage>, source_id: &str, trigger: &'static str, paced: bool) -> Self {
        let runs = Runs::new(if paced { "paced" } else { "plain" }, source_id, trigger);
        let (path, dice) = (format!("/v1/triggers/{trigger}?source={source_id}"), dice(&runs.zap));
        let mut zap = Self { stage, path, paced, cursor: None, seen: HashMap::new(), runs, dice };
        assert_eq!(zap.fetch().await.expect("the first poll").text, "[]");
        zap
    }

    /// Polls until the senders have finished and nothing waits.
    pub async fn run(mut self) -> Runs {
        let mut just_lost = false;
        loop {
            pause_up_to(1000, &mut self.dice).await;
            drop(self.stage.polling.read().await);
            let is_last = self.stage.closed.load(Relaxed);
            if self.dice.random_bool(0.05) && !just_lost {
                self.cursor = None;
            }
            let Some(page) = self.fetch().await else { continue };
            // Zapier may store the token and then lose the page.
            just_lost = self.paced && !just_lost && self.dice.random_bool(0.1);
            if !just_lost {
                self.read(&page.text);
                if is_last && page.header("hookwell-backlog") == Some("0") {
                    return self.runs;
                }
            }
        }
    }

    async fn fetch(&mut self) -> Option<Reply> {
        let node = &self.stage.nodes[self.dice.random_range(0..self.stage.nodes.len())];
        let cursor = self.cursor.as_ref().map(|token| format!("&cursor={token}")).unwrap_or_default();
        let request = node.request(Method::GET, &format!("{}{cursor}", self.path)).timeout(PATIENCE);
        let page = Reply::attempt(request).await.ok().filter(|reply| self.stage.is_success(reply))?;
        self.cursor = page.header("hookwell-cursor").filter(|_| self.paced).map(str::to_owned);
        Some(page)
    }

    fn read(&mut self, page: &str) {
        for item in serde_json::from_str::<Vec<&RawValue>>(page).unwrap().into_iter().map(RawValue::get) {
            let mut key: Key = serde_json::from_str(item).unwrap();
            key.updated_at.take_if(|_| self.runs.trigger != "updated-object");
            match self.seen.insert(key, item.to_owned()) {
                None => self.runs.items.push(serde_json::from_str(item).unwrap()),
                Some(first) if first != item => self.stage.breach("a key came to mean another item", item),
                Some(_) => {}
            }
        }
    }
}
