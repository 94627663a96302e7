//! Builds JSON objects from pieces of JSON text.

use super::text::quote;
use super::value::{Json, JsonBuf};

pub struct ObjectWriter(String);

impl ObjectWriter {
    pub fn with_capacity(bytes: usize) -> Self {
        let mut text = String::with_capacity(bytes);
        text.push('{');
        Self(text)
    }

    /// Adds a member whose name is already a JSON string.
    pub fn member(&mut self, name: Json<'_>, value: Json<'_>) -> &mut Self {
        self.separate();
        self.0.extend([name.as_raw(), ":", value.as_raw()]);
        self
    }

    pub fn json(&mut self, name: &str, value: Json<'_>) -> &mut Self {
        self.name(name).push_str(value.as_raw());
        self
    }

    pub fn text(&mut self, name: &str, value: &str) -> &mut Self {
        quote(value, self.name(name));
        self
    }

    pub fn finish(mut self) -> JsonBuf {
        self.0.push('}');
        JsonBuf::from_stored(self.0)
    }

    fn name(&mut self, name: &str) -> &mut String {
        self.separate();
        quote(name, &mut self.0);
        self.0.push(':');
        &mut self.0
    }

    fn separate(&mut self) {
        if self.0.len() > 1 {
            self.0.push(',');
        }
    }
}
