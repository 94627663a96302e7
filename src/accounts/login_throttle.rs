//! Slows a client that keeps giving wrong keys.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use crate::time::Timestamp;

const FREE_FAILURES: u32 = 5;
/// Short, because people who share an address share the wait.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const MEMORY: Duration = Duration::from_secs(15 * 60);
const MAX_CLIENTS: usize = 4096;

#[derive(Default)]
pub struct LoginThrottle(HashMap<IpAddr, Record>);

#[derive(Default)]
struct Record {
    failures: u32,
    not_before: Timestamp,
}

impl LoginThrottle {
    /// Returns how long to wait, if the client must. The attempt counts as failed until it is forgiven, so that many
    /// attempts at once gain nothing.
    pub fn begin_attempt(&mut self, client: IpAddr, now: Timestamp) -> Result<(), Duration> {
        let client = network_of(client);
        self.0.retain(|_, record| record.not_before + MEMORY > now);
        if self.0.len() >= MAX_CLIENTS && !self.0.contains_key(&client) {
            let stalest = self.0.iter().min_by_key(|(_, record)| record.not_before).map(|(&client, _)| client);
            stalest.and_then(|stalest| self.0.remove(&stalest));
        }
        let record = self.0.entry(client).or_default();
        if now < record.not_before {
            return Err(record.not_before.since(now));
        }
        record.failures += 1;
        let seconds = record.failures.checked_sub(FREE_FAILURES).map_or(0, |past| 2u64.saturating_pow(past + 1));
        record.not_before = now + Duration::from_secs(seconds).min(LONGEST_WAIT);
        Ok(())
    }

    /// Takes back one attempt only. Clearing them all would let the holder of one key guess at others freely.
    pub fn forgive(&mut self, client: IpAddr, now: Timestamp) {
        if let Some(record) = self.0.get_mut(&network_of(client)) {
            *record = Record { failures: record.failures.saturating_sub(1), not_before: now };
        }
    }
}

/// One IPv6 client commonly has a whole /64.
fn network_of(client: IpAddr) -> IpAddr {
    match client.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}
