//! Signs browsers in and out. Only the digest of a session's token is stored.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::access::{Authenticator, Tenant};
use super::key_store::KeyDigest;
use super::login_throttle::LoginThrottle;
use crate::context::Context;
use crate::db::{Tx, params};
use crate::error::{Code, Error, Result};
use crate::ids::{self, KeyId};
use crate::time::Timestamp;

pub const SESSION_LIFE: Duration = Duration::from_secs(14 * 24 * 3600);
/// Past this many, a key's oldest session ends.
const MAX_FOR_A_KEY: usize = 100;

type SessionDigest = [u8; 32];

pub struct Sessions {
    cx: Context,
    auth: Arc<Authenticator>,
    throttle: Mutex<LoginThrottle>,
}

impl Sessions {
    pub fn new(cx: Context, auth: Arc<Authenticator>) -> Self {
        Self { cx, auth, throttle: Mutex::default() }
    }

    /// Returns the new session's token.
    pub async fn sign_in(&self, key: &str, client: IpAddr) -> Result<String> {
        self.throttle.lock().begin_attempt(client, self.cx.clock.steady()).map_err(too_many_attempts)?;
        let tenant = self.auth.by_key(key).await;
        let is_wrong_key = tenant.as_ref().is_err_and(|error| error.code == Code::UNAUTHORIZED);
        if !is_wrong_key {
            self.throttle.lock().forgive(client, self.cx.clock.steady());
        }
        let key_id = tenant?.key().map(|key| key.id.clone()).unwrap_or_default();
        let token = ids::token();
        let digest = digest(&token);
        self.cx.write(move |tx, cx| add(tx, &digest, &key_id, cx.clock.now())).await?;
        Ok(token)
    }

    /// `None` once the session has ended, by signing out, by age, or with its key.
    pub async fn tenant(&self, token: &str) -> Result<Option<Tenant>> {
        let digest = digest(token);
        match self.cx.read(move |tx, cx| key_of(tx, &digest, cx.clock.now())).await? {
            Some(key) => self.auth.by_digest(key).await.map(Some),
            None => Ok(None),
        }
    }

    pub async fn sign_out(&self, token: &str) -> Result<()> {
        let digest = digest(token);
        self.cx.db.write(move |tx| tx.execute("DELETE FROM sessions WHERE digest = ?1", &params![&digest])).await
    }
}

fn digest(token: &str) -> SessionDigest {
    ids::digest(&[b"session", token.as_bytes()])
}

fn too_many_attempts(wait: Duration) -> Error {
    let seconds = wait.as_millis().div_ceil(1000);
    let message = format!("Too many wrong keys were tried. Wait {seconds} s, then try again.");
    Code::RATE_LIMIT_EXCEEDED.with(message).retry_after(wait)
}

/// Also deletes the sessions that have ended, which is what keeps the table small.
fn add(tx: &mut Tx, digest: &SessionDigest, key_id: &KeyId, now: Timestamp) -> Result<()> {
    tx.execute(
        "DELETE FROM sessions WHERE digest IN (
             SELECT digest FROM sessions
             WHERE expires_at <= ?1 OR NOT EXISTS (SELECT 1 FROM api_keys WHERE id = key_id)
                 OR (key_id = ?2 AND digest NOT IN
                     (SELECT digest FROM sessions WHERE key_id = ?2 ORDER BY expires_at DESC LIMIT ?3))
             {claim})",
        &params![now, key_id, MAX_FOR_A_KEY - 1],
    )?;
    let insert = "INSERT INTO sessions (digest, key_id, expires_at) VALUES (?1, ?2, ?3)";
    tx.execute(insert, &params![digest, key_id, now + SESSION_LIFE])
}

fn key_of(tx: &mut Tx, digest: &SessionDigest, now: Timestamp) -> Result<Option<KeyDigest>> {
    let sql = "SELECT api_keys.digest FROM sessions JOIN api_keys ON id = key_id
               WHERE sessions.digest = ?1 AND expires_at > ?2";
    tx.one(sql, &params![digest, now])
}
