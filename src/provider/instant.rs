//! Parses times in the formats that providers use.

use std::ops::RangeInclusive;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use crate::time::Timestamp;

const YEARS_1_TO_9999: RangeInclusive<i64> = -62_135_596_800_000..=253_402_300_799_999;
const MAX_TEXT_BYTES: usize = 64;
const LAYOUTS: [&str; 3] = ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M", "%Y%m%dT%H%M%S%.f"];

/// A count since 1970 in any usual unit, ISO 8601 (UTC if it names no zone), or an HTTP or email date.
pub fn parse(text: &str) -> Option<Timestamp> {
    let text = text.trim();
    if text.len() > MAX_TEXT_BYTES {
        return None;
    }
    let millis = match text.parse::<f64>() {
        Ok(count) => from_count(count),
        Err(_) => from_calendar(text),
    };
    millis.filter(|millis| YEARS_1_TO_9999.contains(millis)).map(Timestamp)
}

/// The size tells the unit: 10^11 seconds is the year 5138, and 10^11 milliseconds is 1973.
fn from_count(count: f64) -> Option<i64> {
    let millis = match count {
        ..=0.0 => return None,
        ..1e11 => (count * 1e3).round(),
        ..1e14 => count,
        ..1e17 => count / 1e3,
        _ => (count / 1e6).round(),
    };
    millis.is_finite().then_some(millis as i64)
}

fn from_calendar(text: &str) -> Option<i64> {
    if let Ok(time) = DateTime::parse_from_rfc3339(text).or_else(|_| DateTime::parse_from_rfc2822(text)) {
        return Some(time.timestamp_millis());
    }
    let upper = text.to_ascii_uppercase();
    let iso = upper.trim_end_matches("UTC").trim_end_matches("GMT").trim_end().replacen(' ', "T", 1).replace(',', ".");
    let in_layout = |layout: &&str| match DateTime::parse_from_str(&iso, &format!("{layout} %#z")) {
        Ok(zoned) => Some(zoned.naive_utc()),
        Err(_) => NaiveDateTime::parse_from_str(&iso, layout).ok(),
    };
    let midnight = || Some(iso.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN));
    let time = LAYOUTS.iter().find_map(in_layout).or_else(midnight)?;
    Some(time.and_utc().timestamp_millis())
}
