//! Finds a value by its name or its dotted path.

use super::value::Json;

impl<'a> Json<'a> {
    /// An object's member, or an array's element by its number. Of repeated names the last counts, as in JavaScript.
    pub fn get(self, name: &str) -> Option<Json<'a>> {
        if self.is_array() {
            return self.elements().nth(name.parse().ok()?);
        }
        self.members().filter(|(key, _)| key.spells(name)).last().map(|(_, value)| value)
    }

    /// Follows a dotted path such as `object.status`. A name that itself has dots is found too.
    pub fn at(self, path: &str) -> Option<Json<'a>> {
        let Some((first, rest)) = path.split_once('.') else { return self.get(path) };
        match self.get(first) {
            Some(child) => child.at(rest),
            None => self.at_dotted_name(path),
        }
    }

    /// Follows `path` through the last member whose whole name it starts with, such as `a.b` for the path `a.b.c`.
    fn at_dotted_name(self, path: &str) -> Option<Json<'a>> {
        let matching = self.members().filter_map(|(name, value)| {
            let after_name = path.strip_prefix(name.text()?.as_ref())?;
            (after_name.is_empty() || after_name.starts_with('.')).then_some((value, after_name))
        });
        let (child, after_name) = matching.last()?;
        match after_name.strip_prefix('.') {
            Some(rest) => child.at(rest),
            None => Some(child),
        }
    }
}
