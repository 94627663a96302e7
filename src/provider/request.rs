//! A request as it arrived.

use bytes::Bytes;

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
