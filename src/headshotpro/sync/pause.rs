//! How long a source waits between two syncs.

use std::time::Duration;

const USUAL_PAUSE: Duration = Duration::from_secs(5 * 60);
const SHORTEST_WATCH: Duration = Duration::from_secs(5);
const LONGEST_WATCH: Duration = Duration::from_secs(60);

/// `watching` says that a model is in progress and no webhook will tell how it goes on.
pub fn after_success(last: Duration, watching: bool, saw_change: bool) -> Duration {
    match (watching, saw_change || last > LONGEST_WATCH) {
        (false, _) => USUAL_PAUSE,
        (true, true) => SHORTEST_WATCH,
        (true, false) => (last * 3 / 2).clamp(SHORTEST_WATCH, LONGEST_WATCH),
    }
}

/// A failure may pass, so the next try comes sooner, though ever less so.
pub fn after_failure(last: Duration, failed_before: bool) -> Duration {
    if failed_before {
        (last * 2).clamp(SHORTEST_WATCH, USUAL_PAUSE)
    } else {
        last.clamp(SHORTEST_WATCH, LONGEST_WATCH)
    }
}
