//! A request as it arrived, and the two things that can come of it.

use bytes::Bytes;

use super::ParsedEvent;

#[derive(Clone)]
pub struct Request {
    pub method: String,
    /// The public URL, with the query as sent.
    pub url: String,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    /// Already inflated.
    pub body: Bytes,
}

impl Request {
    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(sent, _)| sent == name).map(|(_, value)| value.trim())
    }

    pub(super) fn query(&self) -> Option<&str> {
        self.url.split_once('?').map(|(_, query)| query)
    }
}

#[derive(Debug)]
pub struct Received {
    /// None for a handshake or an empty batch.
    pub events: Vec<ParsedEvent>,
    pub reply: Reply,
    /// The secret that a handshake delivered to a source that has none.
    pub adopt_secret: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

#[derive(Clone, Debug)]
pub struct Refusal {
    pub kind: RefusalKind,
    /// For the sender, who may be anyone.
    pub message: String,
    /// It looks like this provider's, so it is worth keeping over junk.
    pub plausible: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefusalKind {
    InvalidSignature,
    StaleTimestamp,
    InvalidPayload,
}

impl Refusal {
    pub(super) fn unverified(message: impl Into<String>, plausible: bool) -> Self {
        Self { kind: RefusalKind::InvalidSignature, message: message.into(), plausible }
    }

    pub(super) fn unreadable(reason: impl std::fmt::Display) -> Self {
        let message = format!("The webhook is rightly signed, but its body cannot be read: {reason}.");
        Self { kind: RefusalKind::InvalidPayload, message, plausible: true }
    }
}
