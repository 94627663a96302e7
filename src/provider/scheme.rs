//! One way of signing: where the signature is, and what it covers.

use std::borrow::Cow;
use std::str::FromStr;

use serde::Deserialize;

use super::key::{Algorithm, Encoding};
use super::request_reader::RequestReader;
use super::template::{OneOrMany, Template, split_placeholder};
use super::value_source::{Condition, ValueSource};

const MAX_SIGNATURES: usize = 128;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scheme {
    /// Of a provider's schemes, only the first that applies is tried.
    pub when: Option<Condition>,
    /// Makes `hookwell send` choose this scheme.
    pub send_when: Option<Condition>,
    #[serde(default)]
    pub algorithm: Algorithm,
    pub from: OneOrMany<ValueSource>,
    #[serde(default)]
    pub prefix: String,
    #[serde(default)]
    pub encoding: Encoding,
    /// A signature over any one of these will do.
    #[serde(default = "whole_body")]
    pub signed: OneOrMany<Template<SignedPart>>,
    pub timestamp: Option<SignedTime>,
    /// Where the request may give its body's SHA-256 in hex, which then stands in for `{sorted_form}`.
    pub body_hash: Option<ValueSource>,
    /// The body must be a JSON object. Otherwise a signature that another scheme made over `{ts}.{body}` could be
    /// replayed under this one, with that whole text as the body.
    #[serde(default)]
    pub only_objects: bool,
    /// The signature covers a token instead of the body, so each token is accepted for one event only.
    #[serde(default)]
    pub one_time: bool,
}

fn whole_body() -> OneOrMany<Template<SignedPart>> {
    Template::of(SignedPart::Body).into()
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SignedTime {
    /// `None`: it is the part of the signature's header that has `prefix`.
    pub from: Option<ValueSource>,
    #[serde(default)]
    pub prefix: String,
    /// This and `unit` are for `hookwell send`. Verification accepts any separator and any unit.
    pub separator: Option<char>,
    #[serde(default)]
    pub unit: TimeUnit,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    #[default]
    S,
    Ms,
    Rfc3339,
}

/// A placeholder in a scheme's `signed`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SignedPart {
    Body,
    StringifiedBody,
    SortedForm,
    Timestamp,
    Method,
    Url,
    DecodedUrl,
    Value(ValueSource),
}

impl FromStr for SignedPart {
    type Err = String;

    fn from_str(placeholder: &str) -> Result<Self, String> {
        Ok(match split_placeholder(placeholder) {
            ("body", "") => Self::Body,
            ("stringified_body", "") => Self::StringifiedBody,
            ("sorted_form", "") => Self::SortedForm,
            ("ts", "") => Self::Timestamp,
            ("method", "") => Self::Method,
            ("url", "") => Self::Url,
            ("decoded_url", "") => Self::DecodedUrl,
            _ => Self::Value(placeholder.parse().map_err(|advice| {
                format!("{advice}, or {{body}}, {{ts}}, {{method}}, {{url}}, {{sorted_form}}, {{stringified_body}}")
            })?),
        })
    }
}

impl Scheme {
    /// Refuses a scheme that is incomplete, or that would accept something which nobody signed.
    pub fn check(&self) -> Result<(), &'static str> {
        use SignedPart::{Body, SortedForm, StringifiedBody, Timestamp, Url, Value};

        if self.from.is_empty() || self.signed.is_empty() {
            return Err("`from` and `signed` cannot be empty lists");
        }
        if !self.one_time && !self.always_covers(|part| matches!(part, Body | StringifiedBody | SortedForm)) {
            return Err("`signed` leaves out the body, so anyone could change it; add {body}");
        }
        if self.one_time && !self.always_covers(|part| matches!(part, Value(_))) {
            return Err("`one_time` needs a token in `signed`, such as {json:token}");
        }
        if let Some(time) = &self.timestamp {
            if time.from.is_none() && time.prefix.is_empty() {
                return Err("`timestamp` needs `from` or `prefix`");
            }
            let is_in_signed_body = !self.one_time && matches!(time.from, Some(ValueSource::Json(_)));
            if !is_in_signed_body && !self.always_covers(|part| *part == Timestamp) {
                return Err("the timestamp is not signed, so anyone could change it; add {ts} to `signed`");
            }
        } else if self.covers(&Timestamp) {
            return Err("`signed` has {ts}, but nothing says where the timestamp is; add `timestamp`");
        }
        if let Some(hash) = &self.body_hash {
            let is_in_signed_url = matches!(hash, ValueSource::Query(_)) && self.always_covers(|part| *part == Url);
            if !is_in_signed_url {
                return Err("`body_hash` must be a {query:name}, and `signed` must have {url}");
            }
        }
        Ok(())
    }

    /// Whether every alternative in `signed` has such a part.
    fn always_covers(&self, wanted: impl Fn(&SignedPart) -> bool) -> bool {
        self.signed.iter().all(|template| template.placeholders().any(&wanted))
    }

    pub fn covers(&self, part: &SignedPart) -> bool {
        self.signed.iter().flat_map(Template::placeholders).any(|covered| covered == part)
    }

    pub fn covers_url(&self) -> bool {
        self.covers(&SignedPart::Url) || self.covers(&SignedPart::DecodedUrl)
    }

    pub fn applies(&self, reader: &RequestReader) -> bool {
        self.when.as_ref().is_none_or(|condition| reader.meets(condition))
    }

    /// The well-formed signatures that the request carries.
    pub fn signatures(&self, reader: &RequestReader) -> Vec<Vec<u8>> {
        let mut found = Vec::new();
        for value in self.from.iter().flat_map(|value_source| reader.values(value_source)) {
            if self.algorithm == Algorithm::Token {
                found.extend(after_prefix(&value, &self.prefix).map(|token| token.as_bytes().to_vec()));
            } else {
                let signatures = parts_with(&value, &self.prefix).filter_map(|part| self.encoding.decode(part));
                found.extend(signatures.take(MAX_SIGNATURES));
            }
        }
        found.retain(|signature| self.algorithm.allows_length_of(signature));
        found
    }

    pub fn sent_time<'a>(&self, reader: &'a RequestReader) -> Option<Cow<'a, str>> {
        let time = self.timestamp.as_ref()?;
        match &time.from {
            Some(value_source) => reader.value(value_source),
            None => {
                let signature_header = reader.value(self.from.first()?)?;
                let sent = parts_with(&signature_header, &time.prefix).next()?;
                Some(sent.to_owned().into())
            }
        }
    }

    pub fn mismatch(&self) -> &'static str {
        if self.algorithm == Algorithm::Token { "The token is wrong." } else { "The signature does not match." }
    }
}

fn after_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then(|| rest.trim())
}

/// What follows `prefix` in each part of a list, whichever of the usual separators the list has.
fn parts_with<'a>(list: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let separates = |character| matches!(character, ' ' | ',' | ';' | '\t');
    list.split(move |character| separates(character) && !prefix.contains(character))
        .filter_map(move |part| after_prefix(part.trim_matches(separates), prefix))
}
