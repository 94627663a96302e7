//! JSON kept as compact text.
//!
//! A parsed tree would round long numbers and refuse lone surrogates, both of which `JSON.parse` accepts and senders
//! produce. So `serde_json` only validates, and everything else reads or splices the text.

mod compare;
mod normalize;
mod path;
mod scan;
mod stringify;
#[cfg(test)]
mod tests;
mod text;
mod writer;

use std::borrow::Cow;

pub use compare::plain_spelling;
pub use normalize::JsonError;
pub use path::Outline;
pub use text::{ascii_only, quote};
pub use writer::ObjectWriter;

/// An owned JSON value: valid, without whitespace, its strings escaped as `JSON.stringify` would.
#[derive(Clone, Debug)]
pub struct JsonBuf(String);

impl JsonBuf {
    pub fn parse(text: &str) -> Result<Self, JsonError> {
        normalize::normalize(text).map(Self)
    }

    /// For text that this module produced earlier, such as a stored item.
    pub fn from_stored(text: String) -> Self {
        Self(text)
    }

    pub fn view(&self) -> Json<'_> {
        Json(&self.0)
    }

    pub fn into_string(self) -> String {
        self.0
    }
}

/// A borrowed JSON value in the form that [`JsonBuf`] describes.
#[derive(Clone, Copy, Debug)]
pub struct Json<'a>(&'a str);

impl<'a> Json<'a> {
    pub const EMPTY_OBJECT: Json<'static> = Json("{}");

    /// For text that this module produced earlier, such as a stored item.
    pub fn from_stored(text: &'a str) -> Self {
        Self(text)
    }

    pub fn as_raw(self) -> &'a str {
        self.0
    }

    pub fn to_buf(self) -> JsonBuf {
        JsonBuf(self.0.to_owned())
    }

    pub fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with('[')
    }

    pub fn is_string(self) -> bool {
        self.0.starts_with('"')
    }

    pub fn is_null(self) -> bool {
        self.0 == "null"
    }

    pub fn is_number(self) -> bool {
        self.0.starts_with(|first: char| first == '-' || first.is_ascii_digit())
    }

    /// A string's contents, or a number or boolean as written. `None` for null, arrays and objects.
    pub fn text(self) -> Option<Cow<'a, str>> {
        if self.is_string() {
            Some(text::unquote(self.0))
        } else if self.is_object() || self.is_array() || self.is_null() {
            None
        } else {
            Some(Cow::Borrowed(self.0))
        }
    }

    /// Whether it is a string with these contents.
    pub fn spells(self, text: &str) -> bool {
        self.is_string() && text::spells(self.0, text)
    }

    /// An object's names (as JSON strings) and values, in the order sent. Empty for anything else.
    pub fn members(self) -> impl Iterator<Item = (Json<'a>, Json<'a>)> + Clone {
        let mut values = scan::Children::of(self.0, b'{');
        std::iter::from_fn(move || Some((Json(values.next()?), Json(values.next()?))))
    }

    /// The member of this name, in an object that is known to end with it.
    pub fn final_member(self, name: &str) -> Option<Json<'a>> {
        let mut values = scan::Children::of(self.0, b'{');
        while !Json(values.next()?).spells(name) {
            values.next()?;
        }
        Some(Json(values.rest))
    }

    /// An array's elements. Empty for anything else.
    pub fn elements(self) -> impl Iterator<Item = Json<'a>> {
        scan::Children::of(self.0, b'[').map(Json)
    }

    /// An object's member, or an array's element by its number. Of repeated names the last counts, as in JavaScript.
    pub fn get(self, name: &str) -> Option<Json<'a>> {
        if self.is_array() {
            return self.elements().nth(name.parse().ok()?);
        }
        path::named(self.members(), name)
    }

    /// Follows a dotted path such as `object.status`. A name that itself has dots is found too.
    pub fn at(self, path: &str) -> Option<Json<'a>> {
        if !self.is_array() {
            return path::follow(self.members(), path, Json::at);
        }
        path.split_once('.').map_or_else(|| self.get(path), |(first, rest)| self.get(first)?.at(rest))
    }

    /// Equal as values: the order of members and the spelling of numbers do not count.
    pub fn same_value(self, other: Json<'_>) -> bool {
        compare::same_value(self, other)
    }

    /// What JavaScript makes of this value by parsing and printing it: numbers rounded, members reordered.
    pub fn stringified(self) -> String {
        stringify::stringify(self)
    }
}
