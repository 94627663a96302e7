//! Reads a body as JSON, whatever its charset and whatever its `Content-Type` claims.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use indexmap::IndexMap;

use super::request::Request;
use crate::json::{Json, JsonBuf, JsonError, ObjectWriter, quote};

const MAX_FORM_FIELDS: usize = 10_000;

#[derive(Debug, thiserror::Error)]
pub enum BodyError {
    #[error("it is empty")]
    Empty,
    #[error("it is not {0} text; send UTF-8, or name the charset in Content-Type")]
    Charset(&'static str),
    #[error("it is {0}; set the sender to JSON")]
    Format(&'static str),
    #[error("it is a form of more than {MAX_FORM_FIELDS} fields")]
    LongForm,
    #[error(transparent)]
    Json(#[from] JsonError),
}

pub fn read(request: &Request) -> Result<JsonBuf, BodyError> {
    let content_type = request.header("content-type").unwrap_or("");
    let charset = declared_charset(content_type);
    let text = match decode(&request.body, charset) {
        Ok(text) => text,
        Err(_) if request.body.starts_with(&[0x1f, 0x8b]) => {
            return Err(BodyError::Format("gzip with no Content-Encoding header"));
        }
        Err(encoding) => return Err(BodyError::Charset(encoding.name())),
    };
    JsonBuf::parse(&text).or_else(|error| match text.trim_start() {
        "" => Err(BodyError::Empty),
        text if text.starts_with('<') => Err(BodyError::Format("XML or HTML")),
        text if text.starts_with("--") => Err(BodyError::Format("a multipart form")),
        text if is_form(text.as_bytes(), content_type) => read_form(text, charset),
        _ => Err(error.into()),
    })
}

/// A body's text, in the charset that its byte order mark shows, or else that `content_type` names.
pub fn body_text<'a>(body: &'a [u8], content_type: &str) -> Result<Cow<'a, str>, BodyError> {
    decode(body, declared_charset(content_type)).map_err(|encoding| BodyError::Charset(encoding.name()))
}

fn declared_charset(content_type: &str) -> Option<&'static Encoding> {
    let mut parameters = content_type.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Encoding::for_label_no_replacement(label.trim_matches([' ', '"', '\'']).as_bytes())
}

/// The text, or the encoding that it should have been in.
pub fn decode<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> Result<Cow<'a, str>, &'static Encoding> {
    let (encoding, bom_length) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        // JSON and forms start with an ASCII character, which in UTF-16 has a zero byte.
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (byte_encoding(bytes, declared), 0),
    });
    encoding.decode_without_bom_handling_and_without_replacement(&bytes[bom_length..]).ok_or(encoding)
}

fn byte_encoding(bytes: &[u8], declared: Option<&'static Encoding>) -> &'static Encoding {
    match declared {
        // Old libraries label UTF-8 as Latin-1. Real Latin-1 with accents is almost never valid UTF-8.
        Some(latin) if latin == WINDOWS_1252 && str::from_utf8(bytes).is_ok() => UTF_8,
        Some(declared) => declared.output_encoding(),
        None => UTF_8,
    }
}

pub fn is_form(body: &[u8], content_type: &str) -> bool {
    let body = body.trim_ascii();
    let declared = || content_type.to_ascii_lowercase().contains("x-www-form-urlencoded");
    let has_name = body.first().is_some_and(|&first| first.is_ascii_alphanumeric() || b"_%$".contains(&first));
    has_name && body.contains(&b'=') && (declared() || !body.iter().any(|&byte| byte <= b' ' || byte == b'"'))
}

/// A form's names and values as bytes. `None` if it has too many.
pub fn form_fields(form: &[u8]) -> Option<Vec<(Vec<u8>, Vec<u8>)>> {
    let fields = form.split(|&byte| byte == b'&').filter(|field| !field.is_empty()).map(|field| {
        let mut halves = field.splitn(2, |&byte| byte == b'=').map(form_unescape);
        let name = halves.next().unwrap_or_default();
        let value = halves.next().unwrap_or_default();
        (name, value)
    });
    let fields: Vec<_> = fields.take(MAX_FORM_FIELDS + 1).collect();
    (fields.len() <= MAX_FORM_FIELDS).then_some(fields)
}

fn form_unescape(escaped: &[u8]) -> Vec<u8> {
    let spaced: Vec<u8> = escaped.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_encoding::percent_decode(&spaced).collect()
}

/// A flat object, in which a repeated name has an array; or the JSON in a lone field named `payload`.
fn read_form(form: &str, charset: Option<&'static Encoding>) -> Result<JsonBuf, BodyError> {
    let as_text = |bytes: Vec<u8>| {
        let encoding = byte_encoding(&bytes, charset);
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes).map(Cow::into_owned);
        text.ok_or(BodyError::Charset(encoding.name()))
    };
    let mut fields = IndexMap::<String, Vec<String>>::new();
    for (name, value) in form_fields(form.trim_end_matches(['\r', '\n']).as_bytes()).ok_or(BodyError::LongForm)? {
        fields.entry(as_text(name)?).or_default().push(as_text(value)?);
    }
    if fields.len() == 1
        && let Some([payload]) = fields.get("payload").map(Vec::as_slice)
        && payload.trim_start().starts_with(['{', '['])
    {
        return Ok(JsonBuf::parse(payload)?);
    }
    let mut object = ObjectWriter::with_capacity(form.len());
    for (name, values) in &fields {
        if let [only] = values.as_slice() {
            object.text(name, only);
            continue;
        }
        let mut array = String::new();
        for value in values {
            array.push(if array.is_empty() { '[' } else { ',' });
            quote(value, &mut array);
        }
        object.json(name, Json::from_stored(&(array + "]")));
    }
    Ok(object.finish())
}
