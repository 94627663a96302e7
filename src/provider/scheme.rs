//! One way of signing: where the signature is, and what it covers.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::str::FromStr;

use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::body::{self, Unreadable};
use super::key::{Algorithm, Encoding, Key};
use super::spot::{Condition, Message, Spot};
use super::template::{Many, Piece, Template, split_placeholder};
use super::{Refusal, instant, urls};
use crate::json::JsonError;
use crate::time::Timestamp;

const MAX_SIGNATURES: usize = 128;
/// Printing a body again is work that anyone can ask for.
const MAX_STRINGIFIED_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scheme {
    /// Of a provider's schemes, only the first that applies is tried.
    pub when: Option<Condition>,
    /// Makes `hookwell send` choose this scheme.
    pub send_when: Option<Condition>,
    #[serde(default)]
    pub algorithm: Algorithm,
    pub from: Many<Spot>,
    #[serde(default)]
    pub prefix: String,
    #[serde(default)]
    pub encoding: Encoding,
    /// A signature over any one of these will do.
    #[serde(default = "whole_body")]
    pub signed: Many<Template<Covered>>,
    pub timestamp: Option<SignedTime>,
    /// Where the request may give its body's SHA-256 in hex, which then stands in for `{sorted_form}`.
    pub body_hash: Option<Spot>,
    /// The body must be a JSON object, lest what another scheme signed pass as a body under this one.
    #[serde(default)]
    pub only_objects: bool,
    /// The signature does not cover the event, so it may vouch for one only.
    #[serde(default)]
    pub one_time: bool,
}

fn whole_body() -> Many<Template<Covered>> {
    Template::of(Covered::Body).into()
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SignedTime {
    /// `None`: it is the part of the signature's header that has `prefix`.
    pub from: Option<Spot>,
    #[serde(default)]
    pub prefix: String,
    /// The rest is for `hookwell send`: reading takes any separator and any unit.
    pub separator: Option<char>,
    #[serde(default)]
    pub unit: Unit,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    #[default]
    S,
    Ms,
    Rfc3339,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Covered {
    Body,
    StringifiedBody,
    SortedForm,
    Timestamp,
    Method,
    Url,
    DecodedUrl,
    Spot(Spot),
}

impl FromStr for Covered {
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
            _ => Self::Spot(placeholder.parse().map_err(|mend| {
                format!("{mend}, or {{body}}, {{ts}}, {{method}}, {{url}}, {{sorted_form}}, {{stringified_body}}")
            })?),
        })
    }
}

/// What a right signature vouches for, beside the body.
pub struct Proof {
    pub signed_at: Option<Timestamp>,
    pub one_time_token: Option<String>,
}

impl Scheme {
    /// Why this scheme would accept what nobody signed.
    pub fn check(&self) -> Result<(), &'static str> {
        let all_cover = |parts: &[Covered]| {
            self.signed.iter().all(|template| template.placeholders().any(|part| parts.contains(part)))
        };
        let has_spot = |signed: &Template<Covered>| signed.placeholders().any(|part| matches!(part, Covered::Spot(_)));
        let time_spot = self.timestamp.as_ref().map(|time| time.from.as_ref());
        if self.from.is_empty() || self.signed.is_empty() {
            Err("`from` and `signed` cannot be empty lists")
        } else if !self.one_time && !all_cover(&[Covered::Body, Covered::StringifiedBody, Covered::SortedForm]) {
            Err("`signed` leaves out the body, so anyone could change it; add {body}")
        } else if self.one_time && !self.signed.iter().all(has_spot) {
            Err("`one_time` needs a token in `signed`, such as {json:token}")
        } else if time_spot.is_none() && self.covers(&Covered::Timestamp) {
            Err("`signed` has {ts}, but nothing says where the timestamp is; add `timestamp`")
        } else if self.timestamp.as_ref().is_some_and(|time| time.from.is_none() && time.prefix.is_empty()) {
            Err("`timestamp` needs `from` or `prefix`")
        } else if time_spot.is_some_and(|spot| self.one_time || !matches!(spot, Some(Spot::Json(_))))
            && !all_cover(&[Covered::Timestamp])
        {
            Err("the timestamp is not signed, so anyone could change it; add {ts} to `signed`")
        } else if self
            .body_hash
            .as_ref()
            .is_some_and(|spot| !matches!(spot, Spot::Query(_)) || !all_cover(&[Covered::Url]))
        {
            Err("`body_hash` must be a {query:name}, and `signed` must have {url}")
        } else {
            Ok(())
        }
    }

    pub fn covers(&self, part: &Covered) -> bool {
        self.signed.iter().flat_map(Template::placeholders).any(|covered| covered == part)
    }

    pub fn covers_url(&self) -> bool {
        self.covers(&Covered::Url) || self.covers(&Covered::DecodedUrl)
    }

    pub fn applies(&self, message: &Message) -> bool {
        self.when.as_ref().is_none_or(|condition| message.meets(condition))
    }

    /// The well-formed signatures that the request carries.
    pub fn signatures(&self, message: &Message) -> Vec<Vec<u8>> {
        let mut found = Vec::new();
        for value in self.from.iter().flat_map(|spot| message.values(spot)) {
            if self.algorithm == Algorithm::Token {
                found.extend(after_prefix(&value, &self.prefix).map(|token| token.as_bytes().to_vec()));
            } else {
                let signatures = parts_with(&value, &self.prefix).filter_map(|part| self.encoding.decode(part));
                found.extend(signatures.take(MAX_SIGNATURES));
            }
        }
        found.retain(|signature| self.algorithm.could_have_made(signature));
        found
    }

    pub fn sent_time<'a>(&self, message: &'a Message) -> Option<Cow<'a, str>> {
        let time = self.timestamp.as_ref()?;
        match &time.from {
            Some(spot) => message.value(spot),
            None => Some(parts_with(&message.value(self.from.first()?)?, &time.prefix).next()?.to_owned().into()),
        }
    }

    pub fn verify<'k>(
        &self,
        message: &Message,
        keys: impl Iterator<Item = &'k Key> + Clone,
        signed_url: Option<&str>,
    ) -> Result<Proof, Refusal> {
        let signatures = self.signatures(message);
        if signatures.is_empty() {
            return Err(Refusal::unverified(self.missing_signature(message), false));
        }
        let refuse = |reason: &str| Err(Refusal::unverified(reason, true));
        if keys.clone().next().is_none() {
            return refuse("This source has no secret yet.");
        }
        let needs_time = self.covers(&Covered::Timestamp);
        let sent_time = needs_time.then(|| self.sent_time(message)).flatten();
        let signed_at = sent_time.as_deref().and_then(instant::parse);
        if needs_time && signed_at.is_none() {
            return refuse("The signature's timestamp is missing or is not a time.");
        }
        let material = Material::new(self, message, sent_time.as_deref().unwrap_or(""));
        let urls = if self.covers_url() { urls::spellings(message.request, signed_url) } else { vec![String::new()] };
        let mut texts = urls.iter().flat_map(|url| self.signed.iter().filter_map(|signed| material.fill(signed, url)));
        let Some(text) = texts.find(|text| keys.clone().any(|key| key.made_any(&signatures, text))) else {
            return refuse(self.mismatch());
        };
        if self.only_objects && !holds_object(message) {
            let why = message.json().err().map_or(String::new(), |why| format!(". This one cannot be read: {why}"));
            return refuse(&format!("A webhook that is signed without a timestamp must be a JSON object{why}."));
        }
        Ok(Proof {
            signed_at: signed_at.or_else(|| instant::parse(&self.sent_time(message)?)),
            // The whole signed text, since moving the seam between its parts would leave the signature right.
            one_time_token: self.one_time.then(|| String::from_utf8_lossy(&text.concat()).into_owned()),
        })
    }

    pub fn mismatch(&self) -> &'static str {
        if self.algorithm == Algorithm::Token { "The token is wrong." } else { "The signature does not match." }
    }

    fn missing_signature(&self, message: &Message) -> String {
        let spots = self.from.iter().map(Spot::to_string).collect::<Vec<_>>().join(" or ");
        if self.algorithm == Algorithm::Token {
            format!("The request has no token in {spots}.")
        } else if let Some(spot) = self.from.iter().find(|spot| !message.values(spot).is_empty()) {
            format!("The signature in {spot} does not have the form {}<{}>.", self.prefix, self.encoding.name())
        } else {
            format!("The request has no signature in {spots}.")
        }
    }
}

fn holds_object(message: &Message) -> bool {
    let request = message.request;
    match message.json() {
        Ok(json) => json.is_object() && !body::is_form(&request.body, request.header("content-type").unwrap_or("")),
        Err(Unreadable::Json(JsonError::TooDeep)) => request.body.trim_ascii_start().starts_with(b"{"),
        Err(_) => false,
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

/// The values that a signed text is made of.
pub struct Material<'a> {
    scheme: &'a Scheme,
    message: &'a Message<'a>,
    time: &'a str,
    sorted_form: OnceCell<Option<Vec<u8>>>,
}

impl<'a> Material<'a> {
    pub fn new(scheme: &'a Scheme, message: &'a Message<'a>, time: &'a str) -> Self {
        Self { scheme, message, time, sorted_form: OnceCell::new() }
    }

    /// The signed text, in parts so that the body is not copied. `None` if the request lacks one.
    pub fn fill<'t>(&'t self, template: &'t Template<Covered>, url: &'t str) -> Option<Vec<Cow<'t, [u8]>>> {
        let request = self.message.request;
        let part = |piece: &'t Piece<Covered>| {
            Some(match piece {
                Piece::Text(text) => text.as_bytes().into(),
                Piece::Placeholder(covered) => match covered {
                    Covered::Body => request.body[..].into(),
                    Covered::StringifiedBody if request.body.len() > MAX_STRINGIFIED_BYTES => return None,
                    Covered::StringifiedBody => self.message.json().ok()?.stringified().into_bytes().into(),
                    Covered::SortedForm => self.sorted_form.get_or_init(|| self.sort_form()).as_deref()?.into(),
                    Covered::Timestamp => self.time.as_bytes().into(),
                    Covered::Method => request.method.as_bytes().into(),
                    Covered::Url => url.as_bytes().into(),
                    Covered::DecodedUrl => urls::with_punctuation_decoded(url).into_bytes().into(),
                    Covered::Spot(spot) => self.message.value(spot)?.into_owned().into_bytes().into(),
                },
            })
        };
        template.pieces().iter().map(part).collect()
    }

    fn sort_form(&self) -> Option<Vec<u8>> {
        let body = &self.message.request.body;
        if let Some(hash) = self.scheme.body_hash.as_ref().and_then(|spot| self.message.value(spot)) {
            return hash.eq_ignore_ascii_case(&body_hash(body)).then(Vec::new);
        }
        let mut fields = body::form_fields(body)?;
        fields.sort_unstable();
        fields.dedup();
        Some(fields.into_iter().flat_map(|(name, value)| [name, value]).flatten().collect())
    }
}

pub fn body_hash(body: &[u8]) -> String {
    hex::encode(Sha256::digest(body))
}
