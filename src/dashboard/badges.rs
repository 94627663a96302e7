//! The state of a subscription, a delivery or a refused request, as a colour and a word.

use derive_more::Display;

use crate::error::Code;
use crate::ingest::rejections::store::Rejection;
use crate::zaps::deliveries::DeliveryView;
use crate::zaps::retry::Status;
use crate::zaps::subscriptions::SubscriptionView;

/// How good or bad something is. It prints as the name of a CSS class.
#[derive(Clone, Copy, Display)]
#[display(rename_all = "lowercase")]
pub enum Tone {
    Good,
    Quiet,
    Warn,
    Bad,
}

pub fn subscription(hook: &SubscriptionView) -> (Tone, &'static str) {
    match hook.failed {
        _ if is_failing(hook) => (Tone::Bad, "Failing"),
        0 => (Tone::Good, "Working"),
        _ => (Tone::Warn, "Needs a retry"),
    }
}

pub fn is_failing(hook: &SubscriptionView) -> bool {
    hook.down_since.is_some() || (hook.pending > 0 && hook.last_error.is_some())
}

pub fn delivery(delivery: &DeliveryView) -> (Tone, &'static str) {
    match delivery.status {
        Status::Delivered => (Tone::Good, "Delivered"),
        Status::Failed => (Tone::Bad, "Failed"),
        Status::Pending if delivery.next_attempt_at.is_some() => (Tone::Warn, "Retrying"),
        Status::Pending => (Tone::Quiet, "Waiting"),
    }
}

pub fn rejection(rejection: &Rejection) -> (Tone, &'static str) {
    match &rejection.code {
        _ if is_stale(rejection) => (Tone::Warn, "Signed too long ago"),
        code if *code == Code::INVALID_PAYLOAD.name => (Tone::Bad, "Unreadable"),
        _ => (Tone::Bad, "Signature not accepted"),
    }
}

pub fn is_stale(rejection: &Rejection) -> bool {
    rejection.code == Code::STALE_TIMESTAMP.name
}
