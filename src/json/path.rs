//! Finds a value by its name or its dotted path.

use std::cell::OnceCell;

use super::value::Json;

const MOST_OUTLINED: usize = 64;

type Member<'a> = (Json<'a>, Json<'a>);

impl<'a> Json<'a> {
    /// An object's member, or an array's element by its number. Of repeated names the last counts, as in JavaScript.
    pub fn get(self, name: &str) -> Option<Json<'a>> {
        if self.is_array() {
            return self.elements().nth(name.parse().ok()?);
        }
        named(self.members(), name)
    }

    /// Follows a dotted path such as `object.status`. A name that itself has dots is found too.
    pub fn at(self, path: &str) -> Option<Json<'a>> {
        if !self.is_array() {
            return follow(self.members(), path, Json::at);
        }
        path.split_once('.').map_or_else(|| self.get(path), |(first, rest)| self.get(first)?.at(rest))
    }
}

/// A value that is scanned once, for when many paths are looked up in it.
pub struct Outline<'a> {
    pub whole: Json<'a>,
    members: Vec<Member<'a>>,
    /// Of the first member that a path has led into, since most that follow lead there too.
    inner: OnceCell<Box<Outline<'a>>>,
}

impl<'a> Outline<'a> {
    pub fn of(whole: Json<'a>) -> Self {
        let mut members = Vec::with_capacity(16);
        members.extend(whole.members().take(MOST_OUTLINED));
        Self { whole, members, inner: OnceCell::new() }
    }

    pub fn at(&self, path: &str) -> Option<Json<'a>> {
        let is_complete = (1..MOST_OUTLINED).contains(&self.members.len());
        if !is_complete {
            return self.whole.at(path);
        }
        follow(self.members.iter().copied(), path, |child, rest| {
            let inner = self.inner.get_or_init(|| Box::new(Self::of(child)));
            if std::ptr::eq(inner.whole.as_raw(), child.as_raw()) { inner.at(rest) } else { child.at(rest) }
        })
    }
}

fn named<'a>(members: impl Iterator<Item = Member<'a>>, name: &str) -> Option<Json<'a>> {
    members.filter(|(key, _)| key.spells(name)).last().map(|(_, value)| value)
}

/// `descend` follows the rest of the path in one of the members.
fn follow<'a>(
    members: impl Iterator<Item = Member<'a>> + Clone,
    path: &str,
    descend: impl FnOnce(Json<'a>, &str) -> Option<Json<'a>>,
) -> Option<Json<'a>> {
    let Some((first, rest)) = path.split_once('.') else { return named(members, path) };
    if let Some(child) = named(members.clone(), first) {
        return descend(child, rest);
    }
    let (length, child) = members
        .filter(|(key, _)| key.as_raw().len() > first.len() + 2)
        .filter_map(|(key, value)| {
            let key = key.text()?;
            let after = path.strip_prefix(key.as_ref())?;
            (after.is_empty() || after.starts_with('.')).then_some((key.len(), value))
        })
        .last()?;
    path.get(length + 1..).map_or(Some(child), |rest| descend(child, rest))
}
