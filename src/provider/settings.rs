//! What a source may set, and how that adjusts its provider's spec.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::key::{Algorithm, Encoding};
use super::scheme::{Scheme, SignedTime, TimeUnit};
use super::spec::{Alternatives, EventRule, Field, ObjectRule, ProviderSpec};
use super::template::{OneOrMany, Template};
use super::value_source::ValueSource;

const MAX_SETTINGS_BYTES: usize = 8 << 10;

/// The fields from `header` on are for the providers `hmac` and `token`. A path there may be `header:Name` instead.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Settings {
    /// How far off a signed timestamp may be. 300 if unset; 0 is no age check.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "uint32")]
    pub tolerance_seconds: Option<u32>,
    /// Turns off the provider's schemes that sign no timestamp.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub require_timestamp: Option<bool>,
    /// The URL as the provider knows it, without its query.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signed_url: Option<String>,
    /// The base URL of the provider's API.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub api_url: Option<String>,
    /// The header that holds the signature or token.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<String>,
    /// The query parameter that holds the token.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query: Option<String>,
    /// What stands before the signature or token, such as `sha256=`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prefix: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<Encoding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub algorithm: Option<Algorithm>,
    /// The signed text. `{body}` if unset, or `{ts}.{body}` with a `timestampHeader`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signed: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timestamp_header: Option<String>,
    /// The array that holds a batch's events; `.` for the body itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub events_path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id_path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub type_path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_path: Option<String>,
    /// Where the object's fields are. If unset, around its id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub object_path: Option<String>,
    /// From the top of the event. If unset, the `id` under `objectPath`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub object_id_path: Option<String>,
    /// If unset, the `order` of the event type `order.created`, else `object`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub object_type: Option<String>,
}

impl Settings {
    pub(super) fn check(&self, spec: &Arc<ProviderSpec>) -> Result<(), String> {
        if serde_json::to_string(self).is_ok_and(|json| json.len() > MAX_SETTINGS_BYTES) {
            return Err(format!("The settings are longer than {MAX_SETTINGS_BYTES} bytes."));
        }
        for (name, url) in [("signedUrl", &self.signed_url), ("apiUrl", &self.api_url)] {
            let is_web = |url: &str| url::Url::parse(url).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
            if url.as_deref().is_some_and(|url| !is_web(url)) {
                return Err(format!("{name} must be a whole URL that starts with https:// or http://."));
            }
        }
        let adjusted = self.adjust(spec)?;
        if self.require_timestamp == Some(true) && adjusted.schemes.iter().all(|scheme| scheme.timestamp.is_none()) {
            let title = &spec.title;
            return Err(format!("{title} signs no timestamp, so requireTimestamp would refuse every webhook."));
        }
        Ok(())
    }

    pub(super) fn adjust(&self, spec: &Arc<ProviderSpec>) -> Result<Arc<ProviderSpec>, String> {
        // These four are for every provider, and leave its spec as it is.
        let adjustments =
            Self { tolerance_seconds: None, require_timestamp: None, signed_url: None, api_url: None, ..self.clone() };
        if adjustments == Self::default() {
            return Ok(Arc::clone(spec));
        }
        if !spec.adjustable {
            return Err(format!(
                "{} takes only the settings toleranceSeconds, requireTimestamp, signedUrl and apiUrl. \
                 The others are for the providers hmac and token.",
                spec.title
            ));
        }
        let mut adjusted = ProviderSpec::clone(spec);
        let in_settings = |why: String| format!("In the settings, {why}.");
        for scheme in &mut adjusted.schemes {
            self.adjust_scheme(scheme).map_err(in_settings)?;
        }
        self.adjust_event(&mut adjusted.event).map_err(in_settings)?;
        self.adjust_objects(&mut adjusted.objects).map_err(in_settings)?;
        Ok(Arc::new(adjusted))
    }

    fn adjust_scheme(&self, scheme: &mut Scheme) -> Result<(), String> {
        let is_token = scheme.algorithm == Algorithm::Token;
        let has_hmac_settings = self.algorithm.is_some()
            || self.encoding.is_some()
            || self.signed.is_some()
            || self.timestamp_header.is_some();
        if is_token && has_hmac_settings {
            return Err("algorithm, encoding, signed and timestampHeader are for the provider hmac".to_owned());
        }
        if self.algorithm.is_some_and(|algorithm| algorithm == Algorithm::Token || algorithm.has_public_key()) {
            return Err("algorithm must be hmac-sha256, hmac-sha1 or hmac-sha512".to_owned());
        }
        let header = self.header.as_deref().map(ValueSource::header).transpose()?;
        let query = self.query.as_ref().map(|name| ValueSource::Query(name.trim().to_owned()));
        let mut value_sources: Vec<_> = header.into_iter().chain(query).collect();
        if is_token && self.prefix.is_none() && value_sources.contains(&ValueSource::Header("authorization".to_owned()))
        {
            value_sources.extend([ValueSource::Bearer, ValueSource::Basic]);
        }
        if !value_sources.is_empty() {
            scheme.from = OneOrMany(value_sources);
        }
        scheme.prefix = self.prefix.as_deref().unwrap_or(&scheme.prefix).trim_start().to_owned();
        scheme.encoding = self.encoding.unwrap_or(scheme.encoding);
        scheme.algorithm = self.algorithm.unwrap_or(scheme.algorithm);
        if let Some(name) = &self.timestamp_header {
            let from = Some(ValueSource::header(name)?);
            scheme.timestamp = Some(SignedTime { from, prefix: String::new(), separator: None, unit: TimeUnit::S });
        }
        let default_signed = self.timestamp_header.is_some().then_some("{ts}.{body}");
        if let Some(signed) = self.signed.as_deref().or(default_signed) {
            scheme.signed = signed.parse::<Template<_>>()?.into();
        }
        Ok(scheme.check()?)
    }

    fn adjust_event(&self, event: &mut EventRule) -> Result<(), String> {
        if let Some(path) = &self.events_path {
            event.each = dotted(path).into();
        }
        if let Some(path) = &self.id_path {
            event.id = template_for(path)?;
        }
        if let Some(path) = &self.type_path {
            event.event_type = template_for(path)?;
        }
        if let Some(path) = &self.time_path {
            event.time = template_for(path)?;
        }
        Ok(())
    }

    fn adjust_objects(&self, objects: &mut Vec<ObjectRule>) -> Result<(), String> {
        let object_path = self.object_path.as_deref().map(dotted);
        let id_path = match (&self.object_id_path, &object_path) {
            (Some(path), _) => dotted(path),
            (None, Some(path)) => dotted(&format!("{path}.id")),
            (None, None) if self.object_type.is_some() => return Err("objectType needs objectIdPath".to_owned()),
            (None, None) => return Ok(()),
        };
        let path = object_path.unwrap_or_else(|| id_path.rsplit_once('.').map_or(".", |(parent, _)| parent).to_owned());
        let object_type = match self.object_type.as_deref().map(str::trim).filter(|name| !name.is_empty()) {
            Some(name) => Template::literal(name).into(),
            None => OneOrMany(vec![Template::of(Field::Subject), Template::literal("object")]),
        };
        *objects = vec![ObjectRule {
            object_type,
            id: template_for(&id_path)?,
            path: Template::literal(&path).into(),
            deleted: "*.deleted".to_owned().into(),
            restorable: true,
            ..ObjectRule::default()
        }];
        Ok(())
    }
}

/// Turns a JSONPath such as `$.data.items[0].id` into `data.items.0.id`, and the root into `.`.
fn dotted(path: &str) -> String {
    let path = path.trim();
    let path = path.strip_prefix("$.").unwrap_or(path).replace('[', ".").replace(']', "");
    match path.trim_matches('.') {
        "" | "$" => ".".to_owned(),
        path => path.to_owned(),
    }
}

/// Reads a setting that is a template, `header:Name` or a path in the body.
fn template_for(path: &str) -> Result<Alternatives, String> {
    let value_source = match path.trim().split_once(':') {
        _ if path.contains('{') => return Ok(path.trim().parse::<Template<_>>()?.into()),
        Some(("header", name)) => ValueSource::header(name)?,
        _ if dotted(path) == "." => return Err("a path is empty; write one such as data.id".to_owned()),
        _ => ValueSource::Json(dotted(path)),
    };
    Ok(Template::of(Field::Value(value_source)).into())
}
