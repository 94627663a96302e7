//! Finds a value among an object's members by its dotted path.

use std::cell::OnceCell;

use super::{Json, text};

const MOST_OUTLINED: usize = 64;

type Member<'a> = (Json<'a>, Json<'a>);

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
            if std::ptr::eq(inner.whole.0, child.0) { inner.at(rest) } else { child.at(rest) }
        })
    }
}

pub fn named<'a>(members: impl Iterator<Item = Member<'a>>, name: &str) -> Option<Json<'a>> {
    members.filter(|(key, _)| text::spells(key.0, name)).last().map(|(_, value)| value)
}

/// `descend` follows the rest of the path in one of the members.
pub fn follow<'a>(
    members: impl Iterator<Item = Member<'a>> + Clone,
    path: &str,
    descend: impl FnOnce(Json<'a>, &str) -> Option<Json<'a>>,
) -> Option<Json<'a>> {
    let Some((first, rest)) = path.split_once('.') else { return named(members, path) };
    if let Some(child) = named(members.clone(), first) {
        return descend(child, rest);
    }
    let (length, child) = members
        .filter(|(key, _)| key.0.len() > first.len() + 2)
        .filter_map(|(key, value)| {
            let key = key.text()?;
            let after = path.strip_prefix(key.as_ref())?;
            (after.is_empty() || after.starts_with('.')).then_some((key.len(), value))
        })
        .last()?;
    path.get(length + 1..).map_or(Some(child), |rest| descend(child, rest))
}
