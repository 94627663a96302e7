//! Brings JSON as it was sent into the one compact form that the rest of the module reads.

use serde::de::IgnoredAny;

use super::{scan, text};

const MAX_DEPTH: usize = 128;

#[derive(Debug, thiserror::Error)]
pub enum JsonError {
    #[error("it is not valid JSON ({0})")]
    Syntax(#[from] serde_json::Error),
    #[error("it is nested deeper than {MAX_DEPTH} levels")]
    TooDeep,
}

pub fn normalize(sent: &str) -> Result<String, JsonError> {
    // Skipping a value checks its syntax without recursion and without interpreting numbers or escapes.
    serde_json::from_str::<IgnoredAny>(sent)?;

    let bytes = sent.as_bytes();
    let has_escapes = memchr::memchr(b'\\', bytes).is_some();
    let mut compact = String::with_capacity(sent.len());
    let mut at = 0;
    // Text that needs no change is copied in runs. `sent[copied..at]` is the run so far.
    let mut copied = 0;
    let mut depth = 0;
    while let Some(&byte) = bytes.get(at) {
        let end = at + if byte == b'"' { scan::string_length(&bytes[at..]) } else { 1 };
        match byte {
            b'"' if has_escapes && sent[at..end].contains('\\') => {
                compact.push_str(&sent[copied..at]);
                text::requote(&sent[at..end], &mut compact);
                copied = end;
            }
            b' ' | b'\t' | b'\n' | b'\r' => {
                compact.push_str(&sent[copied..at]);
                copied = end;
            }
            b'{' | b'[' if depth == MAX_DEPTH => return Err(JsonError::TooDeep),
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at = end;
    }
    compact.push_str(&sent[copied..]);
    Ok(compact)
}
