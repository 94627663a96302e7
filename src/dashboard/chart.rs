//! The overview's chart: hourly counts gathered into stacked bars.

use crate::ingest::traffic::{HOUR, Traffic, hour_of};
use crate::time::{Timestamp, millis};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Range {
    pub name: &'static str,
    pub title: &'static str,
    bars: i64,
    hours_per_bar: i64,
    bars_per_label: i64,
}

pub const RANGES: [Range; 3] = [
    Range { name: "day", title: "24 hours", bars: 24, hours_per_bar: 1, bars_per_label: 4 },
    Range { name: "week", title: "7 days", bars: 28, hours_per_bar: 6, bars_per_label: 4 },
    Range { name: "month", title: "30 days", bars: 30, hours_per_bar: 24, bars_per_label: 5 },
];

/// The least height of a piece, so that one refusal among thousands is still visible.
const THINNEST_PERCENT: f64 = 1.5;

pub struct Chart {
    pub range: Range,
    pub bars: Vec<Bar>,
    pub total: Traffic,
    /// The count at the top of the axis: round, and even so that its half is whole.
    pub top: i64,
}

pub struct Bar {
    pub start: Timestamp,
    pub traffic: Traffic,
    pub labelled: bool,
}

/// A part of a bar, in percent of the chart's height.
pub struct Piece {
    pub kind: &'static str,
    pub top: f64,
    pub height: f64,
}

impl Range {
    pub fn named(name: &str) -> Self {
        RANGES.into_iter().find(|range| range.name == name).unwrap_or(RANGES[0])
    }

    pub fn first_hour(self, now: Timestamp) -> i64 {
        hour_of(now) + 1 - self.bars * self.hours_per_bar
    }

    pub fn is_hourly(self) -> bool {
        self.hours_per_bar == 1
    }
}

impl Chart {
    pub fn new(range: Range, first_hour: i64, hours: &[(i64, Traffic)]) -> Self {
        let bar = |number| {
            let start = first_hour + number * range.hours_per_bar;
            let own = hours.iter().filter(|(hour, _)| (start..start + range.hours_per_bar).contains(hour));
            let traffic = sum(own.map(|&(_, traffic)| traffic));
            Bar { start: Timestamp(start * millis(HOUR)), traffic, labelled: number % range.bars_per_label == 2 }
        };
        let bars: Vec<Bar> = (0..range.bars).map(bar).collect();
        let tallest = bars.iter().map(|bar| bar.traffic).map(|all| all.received + all.repeated + all.refused).max();
        let mut round = (0..17).flat_map(|power| [4, 6, 8, 10, 12, 16, 20, 30].map(|step| step * 10i64.pow(power)));
        let top = round.find(|&top| Some(top) >= tallest).unwrap_or(i64::MAX);
        Self { range, total: sum(bars.iter().map(|bar| bar.traffic)), bars, top }
    }

    pub fn pieces(&self, bar: &Bar) -> Vec<Piece> {
        let Traffic { received, repeated, refused } = bar.traffic;
        let mut top = 100.0;
        let counts = [("received", received), ("repeated", repeated), ("refused", refused)].into_iter();
        let piece = |(kind, count)| {
            let height = (count as f64 * 100.0 / self.top as f64).max(THINNEST_PERCENT);
            top -= height;
            Piece { kind, top, height }
        };
        counts.filter(|&(_, count)| count > 0).map(piece).collect()
    }
}

fn sum(all: impl Iterator<Item = Traffic>) -> Traffic {
    all.fold(Traffic::default(), |sum, more| Traffic {
        received: sum.received + more.received,
        repeated: sum.repeated + more.repeated,
        refused: sum.refused + more.refused,
    })
}
