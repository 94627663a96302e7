//! A source's settings as the fields of a form.

use serde_json::{Map, Value};

use crate::dashboard::params::Params;
use crate::error::{Error, Result};
use crate::provider::Settings;

/// The setting's name, its label, and a line of help.
type Wording = (&'static str, &'static str, &'static str);

const FOR_ALL: [Wording; 3] = [
    ("toleranceSeconds", "Oldest signature accepted", "In seconds. 300 if empty; 0 accepts any age."),
    ("requireTimestamp", "Require a signed time", "Refuses the provider’s ways of signing that have none."),
    ("signedUrl", "URL as the provider knows it", "Only if it signs the URL, and that is not the one above."),
];
const FOR_ADJUSTABLE: [Wording; 14] = [
    ("header", "Signature header", "The header that holds the signature or token."),
    ("query", "Token parameter", "The part of the URL’s query that holds the token."),
    ("prefix", "Signature prefix", "What stands before it, such as sha256="),
    ("encoding", "Encoding", "How the signature is written."),
    ("algorithm", "Algorithm", "How the signature is made."),
    ("timestampHeader", "Timestamp header", "If the sender signs a time too."),
    ("signed", "Signed text", "Such as {ts}.{body}. The body if empty."),
    ("eventsPath", "List of events", "Where a batch has its events, such as events."),
    ("idPath", "Event ID field", "Tells a redelivery from a new event."),
    ("typePath", "Event type field", "Such as type, or header:X-Event."),
    ("timePath", "Event time field", "Such as created_at."),
    ("objectPath", "Object field", "Where the object is, such as data."),
    ("objectIdPath", "Object ID field", "Such as data.id."),
    ("objectType", "Object type", "Such as order."),
];

pub struct Field {
    pub name: &'static str,
    pub label: &'static str,
    pub help: &'static str,
    pub value: String,
    /// Values with their labels. Empty for free text.
    pub choices: &'static [(&'static str, &'static str)],
}

impl Field {
    pub fn holds(&self, value: &str) -> bool {
        self.value == value
    }
}

/// After a refused form, its fields show what was `typed` instead of what is stored.
pub fn fields(settings: &Settings, is_adjustable: bool, typed: &Params) -> Vec<Field> {
    let stored = serde_json::json!(settings);
    let field = |&(name, label, help): &Wording| {
        let stored = stored.get(name).map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned));
        let choices: &[_] = match name {
            "requireTimestamp" => &[("", "No"), ("true", "Yes")],
            "encoding" => &[("", "Usual"), ("hex", "Hex"), ("base64", "Base64")],
            "algorithm" => {
                &[("", "Usual"), ("hmac-sha256", "SHA-256"), ("hmac-sha1", "SHA-1"), ("hmac-sha512", "SHA-512")]
            }
            _ => &[],
        };
        Field { name, label, help, choices, value: typed.get(name).map(str::to_owned).or(stored).unwrap_or_default() }
    };
    FOR_ALL.iter().chain(FOR_ADJUSTABLE.iter().filter(|_| is_adjustable)).map(field).collect()
}

/// An empty field removes its setting.
pub fn changes(form: &Params) -> Result<Map<String, Value>> {
    let given =
        FOR_ALL.iter().chain(&FOR_ADJUSTABLE).filter_map(|&(name, label, _)| Some((name, label, form.get(name)?)));
    let change = |(name, label, text): (&str, &str, &str)| {
        let value = match name {
            _ if text.is_empty() => Value::Null,
            "requireTimestamp" => Value::from(text == "true"),
            "toleranceSeconds" => Value::from(text.parse::<u32>().map_err(|_| {
                Error::invalid(format!("“{label}” must be a number of seconds in digits alone, such as 600."))
            })?),
            // The space of a prefix such as "Bearer " belongs to it.
            "prefix" => Value::from(form.untrimmed(name)),
            _ => Value::from(text),
        };
        Ok((name.to_owned(), value))
    };
    given.map(change).collect()
}
