//! The forms of ids, tokens and digests. Zaps remember ids, so their form never changes.

use sha2::{Digest, Sha256};

pub const EVENT: &str = "evt";
pub const OBJECT: &str = "obj";
pub const DELIVERY: &str = "dlv";
const NUMBER_DIGITS: usize = 10;
const NONCE_DIGITS: usize = 12;

/// An id that holds its row's number, so it needs no index, and a random part, so that a number used again after
/// restoring a backup is still a new key to Zapier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Serial {
    pub number: i64,
    pub nonce: i64,
}

impl Serial {
    pub fn new(number: i64) -> Self {
        Self { number, nonce: rand::random_range(0..1 << (4 * NONCE_DIGITS)) }
    }

    pub fn id(self, prefix: &str) -> String {
        let [mut number, mut nonce] = [const { hex::Buffer::<8>::new() }; 2];
        let (number, nonce) = (number.format(&self.number.to_be_bytes()), nonce.format(&self.nonce.to_be_bytes()));
        [prefix, "_", &number[16 - NUMBER_DIGITS..], &nonce[16 - NONCE_DIGITS..]].concat()
    }

    pub fn parse(prefix: &str, id: &str) -> Option<Self> {
        let digits = id.trim().strip_prefix(prefix)?.strip_prefix('_')?;
        if digits.len() != NUMBER_DIGITS + NONCE_DIGITS || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return None;
        }
        let (number, nonce) = digits.split_at(NUMBER_DIGITS);
        Some(Self { number: i64::from_str_radix(number, 16).ok()?, nonce: i64::from_str_radix(nonce, 16).ok()? })
    }
}

/// An id that sorts by the time it was made.
pub fn ordered_id(prefix: &str) -> String {
    format!("{prefix}_{}", uuid::Uuid::now_v7().simple())
}

pub fn is_ordered_id(text: &str) -> bool {
    text.split_once('_').is_some_and(|(_, digits)| uuid::Uuid::try_parse(digits).is_ok())
}

/// 192 random bits, as hex.
pub fn token() -> String {
    hex::encode(rand::random::<[u8; 24]>())
}

/// The first `N` bytes of a SHA-256 over `parts`, each with its length, so that no two lists give the same input.
pub fn digest<const N: usize>(parts: &[&[u8]]) -> [u8; N] {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u32).to_be_bytes());
        hash.update(part);
    }
    let whole = hash.finalize();
    std::array::from_fn(|at| whole[at])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_serial_id_keeps_the_form_that_zaps_remember() {
        for (number, nonce, id) in [
            (1, 0, "evt_0000000001000000000000"),
            (3000, 0xe451_9bd1_9656, "evt_0000000bb8e4519bd19656"),
            ((1 << 40) - 1, (1 << 48) - 1, "evt_ffffffffffffffffffffff"),
        ] {
            assert_eq!(Serial { number, nonce }.id(EVENT), id);
            assert_eq!(Serial::parse(EVENT, id), Some(Serial { number, nonce }));
        }
    }
}
