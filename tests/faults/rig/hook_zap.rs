//! A Zap on a REST hook. Zapier runs it for every request that arrives.

use std::collections::HashMap;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use actix_web::dev::ServerHandle;
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::final_log::Failover;
use super::trial::Stage;
use super::verdict::Runs;
use crate::support::{Api, eventually};

/// The time in which a kill is sure to leave the outcome unknown.
const REPLY_TIME: Duration = Duration::from_millis(5);
/// How far the kill that excuses a repeat may be from the earlier try, on a machine that is short of breath.
const NEAR: Duration = Duration::from_secs(5);

struct Arrival {
    at: Instant,
    delivery: String,
    item: Value,
}

impl Arrival {
    /// Whether a kill may have come before the outcome of the `earlier` try was stored.
    fn follows_kill(&self, earlier: &Self, kill: Instant) -> bool {
        kill < self.at && kill + NEAR > earlier.at && kill < earlier.at + NEAR
    }

    /// Whether the standby may have had the delivery, but not the outcome of its `earlier` try.
    fn follows_failover(&self, earlier: &Self, failover: &Failover) -> bool {
        failover.began < self.at && earlier.at + NEAR > failover.standby.complete_until && earlier.at < failover.ended
    }
}

pub struct HookZap {
    source_id: String,
    trigger: &'static str,
    subscription: String,
    arrivals: Arc<Mutex<Vec<Arrival>>>,
    server: ServerHandle,
}

impl HookZap {
    pub async fn switch_on(api: &Api, source_id: &str, trigger: &'static str) -> Self {
        let (listener, arrivals) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
        let (target, shared) = (format!("http://{}/", listener.local_addr().unwrap()), arrivals.clone());
        let app = move || App::new().app_data(web::Data::from(shared.clone())).default_service(web::to(catch));
        // With a timeout of its own it would fail a hook whenever the machine is slow.
        let server = HttpServer::new(app).workers(1).disable_signals().client_request_timeout(Duration::ZERO);
        let serving = server.keep_alive(Duration::from_secs(3600)).listen(listener).unwrap().run();
        let server = serving.handle();
        tokio::spawn(serving);
        let new =
            json!({ "targetUrl": target, "trigger": trigger, "filters": { "source": source_id }, "maxPerSecond": 0 });
        let subscription = api.post("/v1/subscriptions", new).await.expect(201)["id"].as_str().unwrap().to_owned();
        Self { source_id: source_id.to_owned(), trigger, subscription, arrivals, server }
    }

    /// Waits until nothing is owed. Gives its runs without the repeats that a fault excuses, and the count of those.
    pub async fn finish(self, stage: &Stage, kills: &[Instant], failovers: &[Failover]) -> (Runs, usize) {
        let (api, mut owed) = (&stage.nodes[0], i64::MAX);
        while owed > 0 {
            owed = eventually("the hooks to move on", async || {
                let subscription = api.get(&format!("/v1/subscriptions/{}", self.subscription)).await.expect(200);
                subscription["pending"].as_i64().filter(|&pending| pending < owed)
            })
            .await;
        }
        self.check_log(stage).await;
        self.server.stop(false).await;

        let (mut runs, mut excused) = (Runs::new("hook", &self.source_id, self.trigger), 0);
        let arrivals = self.arrivals.lock();
        let mut latest: HashMap<&str, &Arrival> = HashMap::new();
        for arrival in arrivals.iter() {
            let is_excused = latest.insert(&arrival.delivery, arrival).is_some_and(|earlier| {
                let after_kill = kills.iter().any(|&kill| arrival.follows_kill(earlier, kill));
                let after_failover = failovers.iter().any(|failover| arrival.follows_failover(earlier, failover));
                earlier.item == arrival.item && (after_kill || after_failover)
            });
            if is_excused { excused += 1 } else { runs.items.push(arrival.item.clone()) }
        }
        (runs, excused)
    }

    /// The target never fails, so a second try on record means that a known outcome was sent again.
    async fn check_log(&self, stage: &Stage) {
        let mut cursor = Some(String::new());
        while let Some(from) = cursor {
            let path = format!("/v1/deliveries?subscription={}&limit=1000{from}", self.subscription);
            let page = stage.nodes[0].get(&path).await.expect(200);
            for delivery in page["items"].as_array().unwrap() {
                if delivery["attempts"] != 1 || delivery["status"] != "delivered" {
                    stage.breach("a hook's record shows other than one good try", &delivery.to_string());
                }
            }
            cursor = page["next"].as_str().map(|next| format!("&cursor={next}"));
        }
    }
}

async fn catch(request: HttpRequest, body: web::Bytes, arrivals: web::Data<Mutex<Vec<Arrival>>>) -> HttpResponse {
    let delivery = request.headers().get("webhook-id").unwrap().to_str().unwrap().to_owned();
    arrivals.lock().push(Arrival { at: Instant::now(), delivery, item: serde_json::from_slice(&body).unwrap() });
    tokio::time::sleep(REPLY_TIME).await;
    HttpResponse::Ok().finish()
}
