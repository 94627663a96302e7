//! Escapes in JSON strings.

use std::borrow::Cow;
use std::fmt::Write;

/// Appends `text` as a JSON string.
pub fn quote(text: &str, out: &mut String) {
    out.push('"');
    if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        text.chars().for_each(|character| push_escaped(character, out));
    } else {
        out.push_str(text);
    }
    out.push('"');
}

/// The same JSON with every character outside ASCII escaped, so that no re-encoding can change its bytes.
pub fn ascii_only(json: &str) -> String {
    let mut out = String::with_capacity(json.len());
    for character in json.chars() {
        if character.is_ascii() {
            out.push(character);
        } else {
            character.encode_utf16(&mut [0; 2]).iter().for_each(|&unit| push_unit(unit, &mut out));
        }
    }
    out
}

/// A JSON string's contents. A lone surrogate, which Rust text cannot hold, stays as its `\uXXXX` escape.
pub fn unquote(quoted: &str) -> Cow<'_, str> {
    let inside = between_quotes(quoted);
    if !inside.contains('\\') {
        return Cow::Borrowed(inside);
    }
    let mut out = String::with_capacity(inside.len());
    decode(inside, &mut out, |character, out| out.push(character));
    Cow::Owned(out)
}

/// Whether a JSON string's contents are `text`.
pub fn contents_equal(quoted: &str, text: &str) -> bool {
    let inside = between_quotes(quoted);
    // An escape is longer than what it stands for, so a shorter string cannot match.
    if inside.len() < text.len() {
        return false;
    }
    // Compare as far as the first difference or escape. Only an escape calls for decoding.
    match inside.bytes().zip(text.bytes()).find(|&(written, plain)| written != plain || written == b'\\') {
        Some((written, _)) => written == b'\\' && unquote(quoted) == text,
        None => inside.len() == text.len(),
    }
}

/// Appends a JSON string with only the escapes that `JSON.stringify` would use.
pub fn requote(quoted: &str, out: &mut String) {
    out.push('"');
    decode(between_quotes(quoted), out, push_escaped);
    out.push('"');
}

fn between_quotes(quoted: &str) -> &str {
    quoted.get(1..quoted.len().saturating_sub(1)).unwrap_or("")
}

/// Appends a string's contents, passing each escaped character through `push`. Neighbouring escapes are decoded
/// together, because two of them may be a surrogate pair.
fn decode(mut inside: &str, out: &mut String, push: impl Fn(char, &mut String)) {
    while let Some((plain, _)) = inside.split_once('\\') {
        out.push_str(plain);
        inside = &inside[plain.len()..];
        let units = std::iter::from_fn(|| {
            let (unit, length) = leading_escape(inside)?;
            inside = &inside[length..];
            Some(unit)
        });
        let before = out.len();
        for decoded in char::decode_utf16(units) {
            match decoded {
                Ok(character) => push(character, out),
                Err(lone) => push_unit(lone.unpaired_surrogate(), out),
            }
        }
        // A malformed escape, which only damaged data has, would otherwise loop for ever.
        if out.len() == before {
            break;
        }
    }
    out.push_str(inside);
}

/// The UTF-16 unit and the length of the escape that `text` starts with.
fn leading_escape(text: &str) -> Option<(u16, usize)> {
    let byte = match *text.strip_prefix('\\')?.as_bytes().first()? {
        b'u' => return Some((u16::from_str_radix(text.get(2..6)?, 16).ok()?, 6)),
        b'b' => 8,
        b'f' => 12,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        literal @ (b'"' | b'\\' | b'/') => literal,
        _ => return None,
    };
    Some((byte.into(), 2))
}

fn push_escaped(character: char, out: &mut String) {
    match character {
        '"' => out.push_str("\\\""),
        '\\' => out.push_str("\\\\"),
        '\u{8}' => out.push_str("\\b"),
        '\u{c}' => out.push_str("\\f"),
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        control if control < ' ' => push_unit(control as u16, out),
        plain => out.push(plain),
    }
}

fn push_unit(unit: u16, out: &mut String) {
    let _infallible = write!(out, "\\u{unit:04x}");
}
