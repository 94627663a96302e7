//! One source's provider, settings and secrets, ready for requests.

use std::sync::Arc;

use super::body::Unreadable;
use super::declaration::Declaration;
use super::handshake::Handshake;
use super::key::{Key, same_secret};
use super::scheme::{Proof, Scheme};
use super::spot::Message;
use super::{ParsedEvent, Provider, Received, Refusal, RefusalKind, Reply, Request, Settings, read};
use crate::json::{Json, JsonBuf};
use crate::time::Timestamp;

const DEFAULT_TOLERANCE_SECONDS: u32 = 300;

#[derive(Clone, Default)]
pub struct Credentials {
    pub secret: Option<String>,
    /// The former secret and the end of its grace. After that it serves only for a hint.
    pub previous: Option<(String, Timestamp)>,
    pub verify_token: Option<String>,
}

pub struct Receiver {
    pub(super) provider: Arc<Provider>,
    /// The provider's, as the source's settings adjust it.
    pub(super) declaration: Arc<Declaration>,
    pub(super) verifiers: Vec<Verifier>,
    pub(super) credentials: Credentials,
    pub(super) signed_url: Option<String>,
    tolerance_seconds: u32,
}

/// A scheme that the source accepts, with its keys.
pub(super) struct Verifier {
    pub scheme: Scheme,
    pub current: Vec<Key>,
    pub previous: Vec<Key>,
}

impl Receiver {
    pub fn new(provider: &Arc<Provider>, settings: &Settings, credentials: Credentials) -> Result<Self, String> {
        let declaration = settings.adjust(provider.declaration())?;
        let mut verifiers = Vec::new();
        let needs_time = settings.require_timestamp == Some(true);
        for scheme in declaration.schemes.iter().filter(|scheme| !needs_time || scheme.timestamp.is_some()) {
            let keys = |secret: &String| declaration.key.keys(secret, scheme.algorithm);
            let current =
                credentials.secret.as_ref().map(keys).transpose().map_err(|why| provider.wrong_secret(&why))?;
            let previous = credentials.previous.as_ref().and_then(|(secret, _)| keys(secret).ok());
            let (current, previous) = (current.unwrap_or_default(), previous.unwrap_or_default());
            verifiers.push(Verifier { scheme: scheme.clone(), current, previous });
        }
        Ok(Self {
            provider: Arc::clone(provider),
            declaration,
            verifiers,
            credentials,
            signed_url: settings.signed_url.clone(),
            tolerance_seconds: settings.tolerance_seconds.unwrap_or(DEFAULT_TOLERANCE_SECONDS),
        })
    }

    /// Verifies a request and reads its events, or answers it if it is a handshake.
    pub fn receive(&self, request: &Request, now: Timestamp) -> Result<Received, Refusal> {
        self.receive_within(request, now, self.tolerance_seconds)
    }

    /// As [`Self::receive`], for a stale request that an admin accepts by hand.
    pub fn receive_any_age(&self, request: &Request, now: Timestamp) -> Result<Received, Refusal> {
        self.receive_within(request, now, 0)
    }

    /// What a request says, signed or not. Nothing may be stored on its word.
    pub fn read_unverified(&self, request: &Request) -> Vec<ParsedEvent> {
        let body = Message::new(request).into_json().ok();
        body.and_then(|body| read::events(&self.declaration, request, body).ok()).unwrap_or_default()
    }

    /// Reads a body that the bridge made itself.
    pub fn read_trusted(&self, body: JsonBuf) -> Result<Vec<ParsedEvent>, Refusal> {
        let bare =
            Request { method: String::new(), url: String::new(), headers: Vec::new(), body: bytes::Bytes::new() };
        read::events(&self.declaration, &bare, body)
    }

    fn receive_within(&self, request: &Request, now: Timestamp, tolerance_seconds: u32) -> Result<Received, Refusal> {
        let message = Message::new(request);
        let in_grace = self.credentials.previous.as_ref().is_some_and(|(_, end)| now < *end);
        let verified = self.verify(&message, in_grace);
        let looks_signed = verified.as_ref().map_or_else(|refusal| refusal.plausible, |_| true);
        // An unsigned ping is told by its having no signature, so that no real webhook is ever taken for one.
        let may_be = |handshake: &&Handshake| {
            if handshake.signed { verified.is_ok() } else { !looks_signed || handshake.secret.is_some() }
        };
        let handshake =
            self.declaration.handshakes.iter().filter(may_be).find(|handshake| handshake.describes(&message));
        if let Ok(Proof { signed_at: Some(signed_at), .. }) = verified {
            check_age(signed_at, now, tolerance_seconds)?;
        }
        if let Some(handshake) = handshake {
            return self.shake_hands(handshake, &message);
        }
        if matches!(request.method.as_str(), "GET" | "HEAD") {
            return Err(Refusal::unverified("This URL takes webhooks by POST. Give it to the sender.", false));
        }
        let proof = verified?;
        let body = match message.into_json() {
            Err(Unreadable::Empty) if self.declaration.event.may_be_empty => Json::EMPTY_OBJECT.to_buf(),
            body => body.map_err(Refusal::unreadable)?,
        };
        let mut events = read::events(&self.declaration, request, body)?;
        events.iter_mut().for_each(|event| event.one_time_token.clone_from(&proof.one_time_token));
        let reply = Reply { status: self.declaration.reply, headers: Vec::new(), body: String::new() };
        Ok(Received { events, reply, adopt_secret: None })
    }

    pub(super) fn verifier_for(&self, message: &Message) -> Option<&Verifier> {
        self.verifiers.iter().find(|verifier| verifier.scheme.applies(message))
    }

    pub(super) fn verify(&self, message: &Message, with_previous: bool) -> Result<Proof, Refusal> {
        let Some(verifier) = self.verifier_for(message) else { return Err(self.no_scheme(message)) };
        let keys = verifier.current.iter().chain(if with_previous { &verifier.previous[..] } else { &[] });
        verifier.scheme.verify(message, keys, self.signed_url.as_deref())
    }

    fn no_scheme(&self, message: &Message) -> Refusal {
        let schemes = &self.declaration.schemes;
        let plausible = schemes.iter().any(|scheme| !scheme.signatures(message).is_empty());
        if plausible && schemes.iter().any(|scheme| scheme.applies(message)) {
            Refusal::unverified("The request has no timestamp, which this source's requireTimestamp asks for.", true)
        } else {
            Refusal::unverified("The request is not signed in a way that this source accepts.", plausible)
        }
    }

    fn shake_hands(&self, handshake: &Handshake, message: &Message) -> Result<Received, Refusal> {
        let Credentials { secret, verify_token, .. } = &self.credentials;
        let is = |known: &String, sent: &str| same_secret(known.as_bytes(), sent.as_bytes());
        if let Some(spot) = &handshake.verify_token {
            let known = verify_token.as_ref().or(secret.as_ref());
            if !known.zip(message.value(spot)).is_some_and(|(known, sent)| is(known, sent.trim())) {
                return Err(Refusal::unverified("The verify token is not this source's verifyToken.", true));
            }
        }
        let mut adopt_secret = None;
        if let Some(sent) = handshake.secret.as_ref().and_then(|spot| message.value(spot)) {
            let sent = self.provider.check_secret(&sent).map_err(|why| Refusal::unverified(why, false))?;
            match secret {
                None => adopt_secret = Some(sent),
                Some(known) if is(known, &sent) => {}
                Some(_) => {
                    let reason = "This handshake brings a new secret, but the source has one. Use a new source.";
                    return Err(Refusal::unverified(reason, true));
                }
            }
        }
        let key = self.verifier_for(message).and_then(|verifier| verifier.current.first());
        Ok(Received { events: Vec::new(), reply: handshake.reply(message, key), adopt_secret })
    }
}

fn check_age(signed_at: Timestamp, now: Timestamp, tolerance_seconds: u32) -> Result<(), Refusal> {
    let age = now.0.div_euclid(1000) - signed_at.0.div_euclid(1000);
    if tolerance_seconds == 0 || age.unsigned_abs() <= tolerance_seconds.into() {
        return Ok(());
    }
    let (off, allowed) = (in_words(age.unsigned_abs()), in_words(tolerance_seconds.into()));
    let direction = if age > 0 { "old" } else { "ahead of this server's clock" };
    let message = format!("The webhook is rightly signed but {off} {direction}; this source allows {allowed}.");
    Err(Refusal { kind: RefusalKind::StaleTimestamp, message, plausible: true })
}

fn in_words(seconds: u64) -> String {
    let units = [(86_400, "days"), (3600, "hours"), (60, "minutes")];
    // Just past the usual tolerance, whole minutes would read "5 minutes old; this source allows 5 minutes".
    let fits =
        |&(length, _): &(u64, &str)| seconds >= 6 * length || (seconds >= 2 * length && seconds.is_multiple_of(length));
    let (length, unit) = units.into_iter().find(fits).unwrap_or((1, if seconds == 1 { "second" } else { "seconds" }));
    format!("{} {unit}", seconds / length)
}
