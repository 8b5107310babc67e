//! A JSON document in little memory, within limits of size and depth.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::Error;
use crate::error::{Cause, Place, excerpt};
use crate::read::cells::Cells;

/// A value takes up to 56 bytes, and a list twice that while it grows.
const MOST_VALUES: usize = 5_000_000;
/// The replies of agencies nest about eight deep.
const DEEPEST: usize = 32;

pub type Fields<'a> = [(Cow<'a, str>, Node<'a>)];

pub enum Node<'a> {
    Null,
    Number(f64),
    Text(Cow<'a, str>),
    List(Box<[Node<'a>]>),
    Map(Box<Fields<'a>>),
}

impl<'a> Node<'a> {
    /// The documents in `text`: one, or several in a row, as pages or as lines.
    pub fn parse(file: &str, text: &'a str) -> Result<Vec<Self>, Error> {
        let (count, mut documents) = (Cell::new(0), Vec::new());
        let mut reader = serde_json::Deserializer::from_str(text);
        while reader.end().is_err() {
            let seed = Seed {
                depth: 0,
                count: &count,
            };
            documents.push(seed.deserialize(&mut reader).map_err(|cause| {
                let place = Place::line(file, cause.line().max(1));
                match cause.classify() {
                    serde_json::error::Category::Data => {
                        place.refuse(Cause::Limit, cause.to_string())
                    }
                    serde_json::error::Category::Eof => {
                        place.refuse(Cause::Layout, "the JSON ends early, as if cut off")
                    }
                    _ => place.refuse(
                        Cause::Layout,
                        format!("the JSON is malformed: {}", excerpt(&cause.to_string())),
                    ),
                }
            })?);
        }
        Ok(documents)
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.fields()
            .iter()
            .find(|field| field.0 == key)
            .map(|field| &field.1)
    }

    pub fn fields(&self) -> &Fields<'a> {
        match self {
            Self::Map(fields) => fields,
            _ => &[],
        }
    }

    pub fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            _ => &[],
        }
    }

    pub fn is_scalar(&self) -> bool {
        !matches!(self, Self::List(_) | Self::Map(_))
    }

    /// A scalar, or a list of them, as the cell of a table.
    pub fn cell(&self) -> Cow<'_, str> {
        match self {
            Self::Null | Self::Map(_) => "".into(),
            Self::Number(number) => Cells::spelled(*number).into(),
            Self::Text(text) => text.trim().into(),
            Self::List(items) => items
                .iter()
                .take(16)
                .map(Self::cell)
                .collect::<Vec<_>>()
                .join("|")
                .into(),
        }
    }
}

#[derive(Clone, Copy)]
struct Seed<'c> {
    depth: usize,
    count: &'c Cell<usize>,
}

impl Seed<'_> {
    fn inner(self) -> Self {
        Self {
            depth: self.depth + 1,
            ..self
        }
    }
}

impl<'a> DeserializeSeed<'a> for Seed<'_> {
    type Value = Node<'a>;

    fn deserialize<D: de::Deserializer<'a>>(self, reader: D) -> Result<Node<'a>, D::Error> {
        if self.depth > DEEPEST {
            return Err(de::Error::custom(format!(
                "the JSON is nested more than {DEEPEST} deep"
            )));
        }
        if self.count.replace(self.count.get() + 1) >= MOST_VALUES {
            return Err(de::Error::custom(
                "the JSON has more than 5 million values; fetch so long a record as CSV. The limit was reached",
            ));
        }
        reader.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for Seed<'_> {
    type Value = Node<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Node<'a>, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Node<'a>, E> {
        Ok(Node::Text(if truth { "true" } else { "false" }.into()))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Node<'a>, E> {
        Ok(Node::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Node<'a>, E> {
        // An id may have more digits than a float.
        Ok(match number < 1 << f64::MANTISSA_DIGITS {
            true => Node::Number(number as f64),
            false => Node::Text(number.to_string().into()),
        })
    }

    fn visit_f64<E>(self, number: f64) -> Result<Node<'a>, E> {
        Ok(Node::Number(number))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<Node<'a>, E> {
        Ok(Node::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node<'a>, E> {
        Ok(Node::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<Node<'a>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self.inner())? {
            items.push(item);
        }
        Ok(Node::List(items.into()))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Node<'a>, A::Error> {
        let mut fields = Vec::new();
        // A key counts as no value.
        let for_keys = Cell::new(0);
        while let Some(Node::Text(key)) = map.next_key_seed(Seed {
            depth: 0,
            count: &for_keys,
        })? {
            fields.push((key, map.next_value_seed(self.inner())?));
        }
        // pandas writes a column as an object whose keys count its rows.
        let is_counted = |(row, field): (usize, &(Cow<'_, str>, _))| field.0.parse() == Ok(row);
        Ok(
            match !fields.is_empty() && fields.iter().enumerate().all(is_counted) {
                true => Node::List(fields.into_iter().map(|field| field.1).collect()),
                false => Node::Map(fields.into()),
            },
        )
    }
}
