//! Reads a request's body, within limits on its size, its time and the memory that all bodies hold together.

use std::cell::RefCell;
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use actix_web::dev::{Payload, ServiceRequest};
use actix_web::http::header;
use actix_web::web::Data;
use actix_web::{FromRequest, HttpMessage, HttpRequest};
use bytes::Bytes;
use futures_util::future::LocalBoxFuture;
use futures_util::{StreamExt, stream};
use serde::de::DeserializeOwned;
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout, timeout_at};

use super::budget::Budgets;
use super::request::{header_text, shared};
use crate::budget::Reservation;
use crate::error::{Code, Error, Result};
use crate::provider::{InflateError, body_text, inflate};

const IDLE_TIMEOUT: Duration = Duration::from_secs(10);
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(60);
const INFLATE_QUEUE_TIMEOUT: Duration = Duration::from_secs(2);
/// A body up to this size needs no reservation, so that large ones cannot crowd out ordinary webhooks.
const SMALL_BYTES: usize = 16 << 10;
const MEDIUM_BYTES: usize = 256 << 10;
const MAX_JSON_BYTES: usize = MEDIUM_BYTES;
/// Anyone can post the sign-in form, so a form must not be able to use up a budget.
pub const MAX_FORM_BYTES: usize = SMALL_BYTES;

/// Extracts a JSON object. Unlike actix's `Json` it takes any content type, and reads an empty body as `{}`.
pub struct JsonBody<T>(pub T);

impl<T: DeserializeOwned> FromRequest for JsonBody<T> {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let request = request.clone();
        let mut payload = payload.take();
        Box::pin(async move {
            let (body, _reservation) = read(&request, &mut payload, MAX_JSON_BYTES).await?;
            let text = body_text(&body, header_text(&request, "content-type").unwrap_or_default())
                .map_err(|why| Error::invalid(format!("The body cannot be read: {why}.")))?;
            parse_object(text.trim()).map(Self)
        })
    }
}

fn parse_object<T: DeserializeOwned>(text: &str) -> Result<T> {
    let text = if text.is_empty() { "{}" } else { text };
    if !text.starts_with('{') {
        return Err(Error::invalid("The body must be a JSON object, such as {\"name\": \"…\"}."));
    }
    let invalid = |why: String| Error::invalid(format!("The body is not the JSON that this route takes: {why}."));
    let mut reader = serde_json::Deserializer::from_str(text);
    let parsed = serde_path_to_error::deserialize(&mut reader).map_err(|error| invalid(error.to_string()))?;
    reader.end().map_err(|error| invalid(error.to_string()))?;
    Ok(parsed)
}

/// Returns the body, inflated if it was compressed, and the reservation of its memory.
pub async fn read(request: &HttpRequest, payload: &mut Payload, max: usize) -> Result<(Bytes, Reservation)> {
    let declared = header_text(request, "content-length").and_then(|length| length.parse().ok());
    if declared.is_some_and(|length| length > max) {
        return Err(too_large(max));
    }
    let budgets = shared::<Data<Budgets>>(request)?;
    let deadline = Instant::now() + UPLOAD_TIMEOUT;
    let mut reservation = Reservation::default();
    let mut body = Vec::with_capacity(declared.unwrap_or(0).min(SMALL_BYTES));
    while let Some(chunk) = next_chunk(payload, deadline).await? {
        if body.len() + chunk.len() > max {
            return Err(too_large(max));
        }
        grow_reservation(budgets, &mut reservation, body.len(), body.len() + chunk.len())?;
        body.extend_from_slice(&chunk);
    }
    let Some(coding) = header_text(request, "content-encoding").map(str::to_owned) else {
        return Ok((body.into(), reservation));
    };
    // The inflated size is not known yet, so reserve the most that it may be.
    let room = timeout(INFLATE_QUEUE_TIMEOUT, budgets.inflating.reserve(max)).await.map_err(|_| no_room())??;
    // `room` moves into the task, so that it stays reserved even if the client leaves meanwhile.
    let inflating = tokio::task::spawn_blocking(move || (inflate(Some(&coding), body.into(), max), room));
    let (inflated, _room) = inflating.await.map_err(Error::internal)?;
    let inflated = inflated.map_err(|error| match error {
        InflateError::TooLarge => too_large(max),
        InflateError::Unreadable(why) => Code::INVALID_PAYLOAD.with(why),
    })?;
    reservation = Reservation::default();
    grow_reservation(budgets, &mut reservation, 0, inflated.len())?;
    Ok((inflated, reservation))
}

/// Keeps a chunked body alive for a while after a handler drops it unread. If such a body is gone when the reply is
/// sent, actix waits for its end for ever; if it is still alive, actix closes the connection.
pub fn hold_chunked_body(request: &mut ServiceRequest) {
    if !request.headers().contains_key(header::TRANSFER_ENCODING) {
        return;
    }
    let payload = Rc::new(RefCell::new(request.take_payload()));
    let held = payload.clone();
    let (end_sender, end) = oneshot::channel();
    actix_web::rt::spawn(async move {
        let dropped_unread = end.await.is_err();
        if dropped_unread {
            tokio::time::sleep(IDLE_TIMEOUT).await;
        }
        drop(held);
    });
    let mut end_sender = Some(end_sender);
    let chunks = stream::poll_fn(move |context| {
        let next = payload.borrow_mut().poll_next_unpin(context);
        if let Some(sender) = end_sender.take_if(|_| matches!(next, Poll::Ready(None))) {
            sender.send(()).ok();
        }
        next
    });
    request.set_payload(chunks.boxed_local().into());
}

async fn next_chunk(payload: &mut Payload, deadline: Instant) -> Result<Option<Bytes>> {
    let chunk = timeout_at(deadline.min(Instant::now() + IDLE_TIMEOUT), payload.next()).await;
    let chunk = chunk.map_err(|_| Code::REQUEST_TIMEOUT.with("The body came too slowly. Send the request again."))?;
    chunk.transpose().map_err(|_| Error::invalid("The body was cut off, or its chunks are malformed. Send it again."))
}

/// Reserves memory for a body that grows from `before` to `bytes`. One that becomes large changes budgets.
fn grow_reservation(budgets: &Budgets, reservation: &mut Reservation, before: usize, bytes: usize) -> Result<()> {
    let is_large = bytes > MEDIUM_BYTES;
    if is_large && before <= MEDIUM_BYTES {
        *reservation = Reservation::default();
    }
    let budget = if is_large { &budgets.large_bodies } else { &budgets.medium_bodies };
    if bytes <= SMALL_BYTES || budget.try_reserve(reservation, bytes) { Ok(()) } else { Err(no_room()) }
}

fn no_room() -> Error {
    Error::busy("Too many large requests are arriving at once.")
}

fn too_large(max: usize) -> Error {
    let hint =
        if [MAX_JSON_BYTES, MAX_FORM_BYTES].contains(&max) { "" } else { " The server's --max-body sets this limit." };
    Code::PAYLOAD_TOO_LARGE.with(format!("The body is larger than {max} bytes.{hint}"))
}
