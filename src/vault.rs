//! Encrypts stored secrets when `HOOKWELL_SECRET_KEY` is set.

use std::num::NonZeroU32;

use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::pbkdf2;

use crate::error::{Error, Result};

/// The first byte of a stored secret says how it is kept.
pub const PLAIN: u8 = 0;
const ENCRYPTED: u8 = 1;
const SALT_LENGTH: usize = 16;
const ROUNDS: NonZeroU32 = NonZeroU32::new(100_000).unwrap();

#[derive(Default)]
pub struct Vault(Option<LessSafeKey>);

impl Vault {
    /// A new salt, and a proof of the passphrase. Store it: `unlock` makes the vault from it.
    pub fn key_check(passphrase: &str) -> Result<Vec<u8>> {
        let salt: [u8; SALT_LENGTH] = rand::random();
        Ok([&salt, Self::derive(passphrase, &salt)?.seal(b"")?.as_slice()].concat())
    }

    /// `None` if the passphrase is not the one that made `check`.
    pub fn unlock(passphrase: &str, check: &[u8]) -> Option<Self> {
        let (salt, proof) = check.split_at_checked(SALT_LENGTH)?;
        Self::derive(passphrase, salt).ok().filter(|vault| vault.open(proof).is_ok())
    }

    fn derive(passphrase: &str, salt: &[u8]) -> Result<Self> {
        let mut key = [0; 32];
        pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS, salt, passphrase.as_bytes(), &mut key);
        Ok(Self(Some(LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &key).map_err(Error::internal)?))))
    }

    pub fn seal(&self, secret: &[u8]) -> Result<Vec<u8>> {
        let Some(key) = &self.0 else { return Ok([&[PLAIN], secret].concat()) };
        let nonce: [u8; NONCE_LEN] = rand::random();
        let mut sealed = secret.to_vec();
        key.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut sealed)
            .map_err(Error::internal)?;
        Ok([&[ENCRYPTED], nonce.as_slice(), &sealed].concat())
    }

    pub fn open(&self, stored: &[u8]) -> Result<Vec<u8>> {
        let secret = match stored.split_first() {
            Some((&PLAIN, secret)) => Some(secret.to_vec()),
            Some((&ENCRYPTED, sealed)) => self.decrypt(sealed),
            _ => None,
        };
        secret.ok_or_else(|| {
            Error::busy("Hookwell cannot read its secrets just now.")
                .caused_by("a stored secret cannot be read: restart with HOOKWELL_SECRET_KEY")
        })
    }

    fn decrypt(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, encrypted) = sealed.split_first_chunk()?;
        let mut buffer = encrypted.to_vec();
        let secret = self.0.as_ref()?.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), &mut buffer);
        secret.ok().map(|secret| secret.to_vec())
    }
}
