//! Checks a request's signature under one scheme.

use super::body::{self, BodyError};
use super::key::{Algorithm, Key};
use super::outcome::Refusal;
use super::request_reader::RequestReader;
use super::scheme::{Scheme, SignedPart};
use super::signing_input::SigningInput;
use super::value_source::ValueSource;
use super::{instant, urls};
use crate::json::JsonError;
use crate::time::Timestamp;

/// What a valid signature vouches for, beside the body.
pub struct Verified {
    pub signed_at: Option<Timestamp>,
    pub one_time_token: Option<String>,
}

/// Passes if one of the request's signatures was made with one of `keys`. The caller checks the timestamp's age.
pub fn signature(
    scheme: &Scheme,
    reader: &RequestReader,
    keys: &[&Key],
    signed_url: Option<&str>,
) -> Result<Verified, Refusal> {
    let signatures = scheme.signatures(reader);
    if signatures.is_empty() {
        return Err(Refusal::unsigned(missing_signature(scheme, reader)));
    }
    if keys.is_empty() {
        return Err(Refusal::unverified("This source has no secret yet."));
    }
    let needs_time = scheme.covers(&SignedPart::Timestamp);
    let sent_time = if needs_time { scheme.sent_time(reader) } else { None };
    let signed_at = sent_time.as_deref().and_then(instant::parse);
    if needs_time && signed_at.is_none() {
        return Err(Refusal::unverified("The signature's timestamp is missing or is not a time."));
    }
    let input = SigningInput::new(scheme, reader, sent_time.as_deref().unwrap_or(""));
    let urls = if scheme.covers_url() { urls::candidates(reader.request, signed_url) } else { vec![String::new()] };
    let mut texts = urls.iter().flat_map(|url| scheme.signed.iter().filter_map(|signed| input.fill(signed, url)));
    let Some(text) = texts.find(|text| keys.iter().any(|key| key.verifies_any(&signatures, text))) else {
        return Err(Refusal::unverified(scheme.mismatch()));
    };
    if scheme.only_objects && !body_is_object(reader) {
        let why = reader.json().err().map_or(String::new(), |why| format!(". This one cannot be read: {why}"));
        let message = format!("A webhook that is signed without a timestamp must be a JSON object{why}.");
        return Err(Refusal::unverified(message));
    }
    Ok(Verified {
        // A timestamp inside the signed body needs no `{ts}`. It is read only now, so that junk is not parsed.
        signed_at: signed_at.or_else(|| instant::parse(&scheme.sent_time(reader)?)),
        // The whole signed text is the token. With `{ts}{token}`, a replay could otherwise move a digit from the
        // timestamp to the token, and have a new token with a valid signature.
        one_time_token: scheme.one_time.then(|| String::from_utf8_lossy(&text.concat()).into_owned()),
    })
}

fn missing_signature(scheme: &Scheme, reader: &RequestReader) -> String {
    let places = scheme.from.iter().map(ValueSource::to_string).collect::<Vec<_>>().join(" or ");
    if scheme.algorithm == Algorithm::Token {
        format!("The request has no token in {places}.")
    } else if let Some(place) = scheme.from.iter().find(|place| !reader.values(place).is_empty()) {
        format!("The signature in {place} does not have the form {}<{}>.", scheme.prefix, scheme.encoding)
    } else {
        format!("The request has no signature in {places}.")
    }
}

fn body_is_object(reader: &RequestReader) -> bool {
    let request = reader.request;
    match reader.json() {
        // A form is read as an object too, but was not sent as one.
        Ok(json) => json.is_object() && !body::is_form(&request.body, request.header("content-type").unwrap_or("")),
        Err(BodyError::Json(JsonError::TooDeep)) => request.body.trim_ascii_start().starts_with(b"{"),
        Err(_) => false,
    }
}
