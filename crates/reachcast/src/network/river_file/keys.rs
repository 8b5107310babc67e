//! The keys of a TOML table, with errors that give their line.

use std::fmt::Display;
use std::str::FromStr;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Error;

/// A file's name, and where its lines end.
pub(super) struct Lines {
    pub file: String,
    ends: Vec<usize>,
}

impl Lines {
    pub fn new(file: String, text: &[u8]) -> Self {
        let ends = (0..text.len()).filter(|&at| text[at] == b'\n').collect();
        Self { file, ends }
    }

    pub fn at(&self, byte: usize) -> usize {
        1 + self.ends.partition_point(|&end| end < byte)
    }
}

pub(super) fn refusal(file: &str, line: usize, reason: impl ToString) -> Error {
    match line {
        0 => Error::data(file, reason),
        _ => Error::data(format!("{file}, line {line}"), reason),
    }
}

/// Of the `names`, the one that is spelt most like `name`.
pub(super) fn nearest<'a>(name: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let likeness = |other: &&str| strsim::jaro_winkler(&name, &other.to_lowercase());
    let ranked = |a: &&str, b: &&str| likeness(a).total_cmp(&likeness(b)).then(b.cmp(a));
    names.into_iter().max_by(ranked)
}

/// A key and its value.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    lines: &'a Lines,
}

impl<'a> Entry<'a> {
    pub fn line(&self) -> usize {
        self.lines.at(self.value.span().start)
    }

    pub fn refuse(&self, reason: impl Display) -> Error {
        let reason = format!("`{}`: {reason}", self.key);
        refusal(&self.lines.file, self.line(), reason)
    }

    /// A number counts as its digits, so that `to = 42` names a node.
    pub fn text(&self) -> Result<String, Error> {
        match self.value.get_ref() {
            DeValue::String(text) if text.trim().is_empty() => {
                Err(self.refuse("it is empty; fill it in, or take the line out"))
            }
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(number) => Ok(number.to_string()),
            DeValue::Float(number) => Ok(number.to_string()),
            DeValue::Boolean(truth) => Ok(truth.to_string()),
            DeValue::Datetime(time) => Ok(time.to_string()),
            other => Err(self.refuse(format!("give one value, not this {}", other.type_str()))),
        }
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self) -> Result<T, Error> {
        self.text()?.parse().map_err(|cause| self.refuse(cause))
    }

    pub fn number(&self) -> Result<f64, Error> {
        let text = self.text()?;
        let number = text.parse().ok().filter(|it: &f64| it.is_finite());
        number.ok_or_else(|| self.refuse(format!("`{text}` is not a number")))
    }

    /// The items of a list, or else the one value.
    pub fn items(self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(items) => items.iter().map(|value| Self { value, ..self }).collect(),
            None => vec![self],
        }
    }

    pub fn table(&self) -> Option<Keys<'a>> {
        Some(Keys::new(self.value.get_ref().as_table()?, self.lines))
    }
}

/// The entries of a table that have not been taken yet, in the order of the file.
pub(super) struct Keys<'a> {
    pub left: Vec<Entry<'a>>,
    /// The keys that were looked for.
    pub known: Vec<&'static str>,
}

impl<'a> Keys<'a> {
    pub fn new(table: &'a DeTable<'a>, lines: &'a Lines) -> Self {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let entries = entries.into_iter().map(|(key, value)| Entry {
            key: key.get_ref(),
            value,
            lines,
        });
        Self {
            left: entries.collect(),
            known: Vec::new(),
        }
    }

    pub fn take(&mut self, key: &'static str) -> Option<Entry<'a>> {
        self.known.push(key);
        let at = self.left.iter().position(|entry| entry.key == key)?;
        Some(self.left.remove(at))
    }

    pub fn one<T: FromStr<Err: Display>>(&mut self, key: &'static str) -> Result<Option<T>, Error> {
        self.take(key).map(|entry| entry.parsed()).transpose()
    }

    pub fn items(&mut self, key: &'static str) -> Vec<Entry<'a>> {
        self.take(key).map_or(Vec::new(), Entry::items)
    }

    pub fn list<T: FromStr<Err: Display>>(&mut self, key: &'static str) -> Result<Vec<T>, Error> {
        self.items(key).iter().map(Entry::parsed).collect()
    }

    /// Refuses the first key that is left. Those of `top` belong to the top of the file.
    pub fn finish(&self, top: &[&str]) -> Result<(), Error> {
        let Some(entry) = self.left.first() else {
            return Ok(());
        };
        let way_out = match nearest(entry.key, self.known.iter().copied()) {
            _ if top.contains(&entry.key) => {
                "it is for the whole river, so move it above the first [gauges.NAME]".to_owned()
            }
            Some(key) => format!("the nearest is `{key}`"),
            None => "take it out".to_owned(),
        };
        let reason = format!("there is no key `{}` here; {way_out}", entry.key);
        Err(refusal(&entry.lines.file, entry.line(), reason))
    }
}
