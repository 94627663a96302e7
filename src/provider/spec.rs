//! What a provider's file may say. `docs/providers.md` explains each field.

use std::collections::BTreeMap;
use std::ops::Range;
use std::str::FromStr;

use derive_more::Display;
use serde::{Deserialize, Serialize};
use toml::Spanned;
use utoipa::ToSchema;

use super::handshake::Handshake;
use super::key::KeyForm;
use super::outcome::check_status;
use super::scheme::Scheme;
use super::template::{OneOrMany, Template, split_placeholder};
use super::value_source::{Condition, ValueSource};

#[derive(Clone, Debug, Default)]
pub struct ProviderSpec {
    pub title: String,
    pub confirmed: Confirmed,
    pub secret_help: String,
    /// A source's settings may say where the signature and the event's facts are.
    pub adjustable: bool,
    /// The status of the reply to an accepted webhook.
    pub reply: u16,
    pub key: KeyForm,
    pub schemes: Vec<Scheme>,
    pub handshakes: Vec<Handshake>,
    pub event: EventRule,
    pub objects: Vec<ObjectRule>,
    pub sample: Option<Sample>,
}

/// How the signature scheme was confirmed. None was tried against a live account.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, Display)]
#[serde(rename_all = "kebab-case")]
#[display(rename_all = "kebab-case")]
pub enum Confirmed {
    Sdk,
    Docs,
    #[default]
    SecondHand,
}

/// Templates to try in order. The first whose placeholders all have values is used.
pub type Alternatives = OneOrMany<Template<Field>>;

/// A placeholder in the `[event]` and `[[object]]` sections.
#[derive(Clone, Debug)]
pub enum Field {
    Value(ValueSource),
    /// The `order` of the event type `order.created`.
    Subject,
}

impl FromStr for Field {
    type Err = String;

    fn from_str(placeholder: &str) -> Result<Self, String> {
        match split_placeholder(placeholder) {
            ("subject", "") => Ok(Self::Subject),
            _ => placeholder.parse().map(Self::Value),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EventRule {
    /// The paths of a batch's nested arrays, outermost first. `.` is the body; `|` joins arrays of one level.
    pub each: OneOrMany<String>,
    /// Fields around a batch's elements that each element is given too.
    pub carry: OneOrMany<String>,
    pub may_be_empty: bool,
    #[serde(rename = "type")]
    pub event_type: Alternatives,
    pub id: Alternatives,
    pub unique_by: UniqueBy,
    pub time: Alternatives,
    /// The paths that tell an object's events apart when they have no id.
    pub key_fields: OneOrMany<String>,
    /// Top-level fields that differ between attempts.
    pub ignore: OneOrMany<String>,
    pub files: Option<FileRule>,
    /// For dropdowns only: other types are received all the same.
    pub types: Vec<String>,
    pub object_types: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum UniqueBy {
    #[default]
    Id,
    IdAndType,
    IdAndContent,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileRule {
    /// The path of an object of names and links.
    pub urls: String,
    #[serde(default)]
    pub expires: Alternatives,
    /// By event type, the file to ask the provider's API for when the event has no links.
    #[serde(default)]
    pub unlinked: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ObjectRule {
    #[serde(rename = "type")]
    pub object_type: Alternatives,
    pub id: Alternatives,
    /// Empty: the whole event.
    #[serde(default)]
    pub path: Alternatives,
    /// Patterns of event types. Empty: all.
    #[serde(default)]
    pub events: OneOrMany<String>,
    pub when: Option<Condition>,
    #[serde(default)]
    pub created: OneOrMany<String>,
    /// Object types that have no create event although `created` is given.
    #[serde(default)]
    pub never_created: OneOrMany<String>,
    #[serde(default)]
    pub deleted: OneOrMany<String>,
    /// A deleted object may come back.
    #[serde(default)]
    pub restorable: bool,
    /// Events name the object without carrying its fields.
    #[serde(default)]
    pub thin: bool,
    pub status: Option<StatusRule>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StatusRule {
    pub from: Alternatives,
    pub order: Vec<String>,
    /// The status of a deleted object.
    pub deleted: Option<String>,
    /// The status after which the order starts again, unless the object has reached the last of `order`.
    pub restart: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sample {
    pub body: String,
    #[serde(default)]
    pub headers: BTreeMap<String, String>,
}

/// A file as written. The sections that it leaves out are those of the provider that it extends.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SpecFile {
    title: Option<String>,
    extends: Option<Spanned<String>>,
    #[serde(default)]
    confirmed: Confirmed,
    #[serde(default)]
    secret_help: String,
    #[serde(default)]
    adjustable: bool,
    reply: Option<Spanned<u16>>,
    key: Option<KeyForm>,
    signature: Option<Vec<Spanned<Scheme>>>,
    handshake: Option<Vec<Spanned<Handshake>>>,
    event: Option<Spanned<EventRule>>,
    object: Option<Vec<Spanned<ObjectRule>>>,
    sample: Option<Sample>,
}

struct SpecError {
    span: Range<usize>,
    message: String,
}

impl ProviderSpec {
    /// `find` looks up the provider that the file extends. An error starts with its line, as in "line 3: …".
    pub fn parse<'a>(name: &str, text: &str, find: impl Fn(&str) -> Option<&'a Self>) -> Result<Self, String> {
        let file = toml::from_str::<SpecFile>(text).map_err(SpecError::from);
        file.and_then(|file| file.resolve(name, find)).map_err(|error| {
            let line = 1 + text.bytes().take(error.span.start).filter(|&byte| byte == b'\n').count();
            format!("line {line}: {}", error.message)
        })
    }
}

impl From<toml::de::Error> for SpecError {
    fn from(error: toml::de::Error) -> Self {
        let wants_list = error.message().contains("map, expected a sequence");
        let advice = if wants_list { "; write this section's name in double brackets" } else { "" };
        Self { span: error.span().unwrap_or(0..0), message: format!("{}{advice}", error.message().trim()) }
    }
}

impl SpecFile {
    fn resolve<'a>(
        self,
        name: &str,
        find: impl Fn(&str) -> Option<&'a ProviderSpec>,
    ) -> Result<ProviderSpec, SpecError> {
        let base = match &self.extends {
            Some(base) => find(base.get_ref()).cloned().ok_or_else(|| SpecError {
                span: base.span(),
                message: format!("no provider is named `{base}`; `hookwell provider list` shows the names"),
            })?,
            None => ProviderSpec { reply: 200, ..ProviderSpec::default() },
        };
        let schemes = all_checked(self.signature, Scheme::check)?.unwrap_or(base.schemes);
        if schemes.is_empty() {
            let message = "nothing says how webhooks are signed; add a [[signature]] section".to_owned();
            return Err(SpecError { span: 0..0, message });
        }
        Ok(ProviderSpec {
            title: self.title.unwrap_or_else(|| name.to_owned()),
            confirmed: self.confirmed,
            secret_help: self.secret_help.split_whitespace().collect::<Vec<_>>().join(" "),
            adjustable: self.adjustable,
            reply: checked(self.reply, |&status| check_status(status))?.unwrap_or(base.reply),
            key: self.key.unwrap_or(base.key),
            schemes,
            handshakes: all_checked(self.handshake, Handshake::check)?.unwrap_or(base.handshakes),
            event: checked(self.event, |event| check_id(&event.id))?.unwrap_or(base.event),
            objects: all_checked(self.object, |object| check_id(&object.id))?.unwrap_or(base.objects),
            sample: self.sample.or(base.sample),
        })
    }
}

/// Runs `check` on a section if the file has it, and points an error at the section's line.
fn checked<T>(section: Option<Spanned<T>>, check: Check<T>) -> Result<Option<T>, SpecError> {
    let Some(section) = section else { return Ok(None) };
    check(section.get_ref()).map_err(|message| SpecError { span: section.span(), message: message.to_owned() })?;
    Ok(Some(section.into_inner()))
}

fn all_checked<T>(sections: Option<Vec<Spanned<T>>>, check: Check<T>) -> Result<Option<Vec<T>>, SpecError> {
    let Some(sections) = sections else { return Ok(None) };
    sections.into_iter().map(|section| checked(Some(section), check)).collect()
}

type Check<T> = fn(&T) -> Result<(), &'static str>;

/// A path written without braces would give everything the same id, and all but the first would be dropped.
fn check_id(id: &Alternatives) -> Result<(), &'static str> {
    if id.iter().any(|template| template.placeholders().next().is_none()) {
        return Err("this section's `id` is fixed text; write a path in braces, such as {json:data.id}");
    }
    Ok(())
}
