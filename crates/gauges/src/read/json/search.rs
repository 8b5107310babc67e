//! Finding the records in a JSON document, and the fields that stand near them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::rc::Rc;

use super::tree::{Fields, Node};
use crate::Settings;
use crate::read::cells::Cells;
use crate::read::layout::looks_dated;
use crate::read::names;
use crate::read::number::{is_missing_word, is_number};

/// So many records show whether a list is a time series.
const SAMPLE: usize = 8;
/// Fields of one record, or of one object around it, beyond so many describe nothing.
const MOST_FIELDS: usize = 10_000;

/// The name of a field, as the keys that lead to it with dots between them, and its value.
pub type Field = (String, String);

#[derive(Clone, Copy)]
pub enum Shape<'n, 'a> {
    /// An object for each time.
    Objects(&'n [Node<'a>]),
    /// A list for each time, perhaps after one of names.
    Rows(&'n [Node<'a>]),
    /// A list for each field, of which those of this length count.
    Columns(&'n Fields<'a>, usize),
    /// A value or an object under each time.
    ByTime(&'n Fields<'a>),
    /// A list that would hold the readings, if there were any.
    Empty,
}

pub struct Found<'n, 'a> {
    pub shapes: Vec<Shape<'n, 'a>>,
    /// The keys that lead to it, the nearest first.
    pub path: Vec<&'n str>,
    /// The other fields of each object around it, the nearest first.
    pub around: Vec<Rc<[Field]>>,
}

impl<'n, 'a> Found<'n, 'a> {
    pub fn new(shape: Shape<'n, 'a>) -> Self {
        Self {
            shapes: vec![shape],
            path: Vec::new(),
            around: Vec::new(),
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.around.iter().flat_map(|fields| fields.iter())
    }

    /// The records as a table, unless it needs more `room`.
    pub fn table(&self, room: usize) -> Option<(Vec<String>, Cells)> {
        let mut table = Table {
            headers: Vec::new(),
            columns: HashMap::new(),
            cells: Cells::new(b','),
            row: Vec::new(),
            line: 0,
            room,
        };
        for shape in &self.shapes {
            match *shape {
                Shape::Objects(records) => records
                    .iter()
                    .try_for_each(|record| table.add([("", record)]))?,
                Shape::Rows(rows) => {
                    let (names, rows) = self.names_of(rows);
                    rows.iter().try_for_each(|row| {
                        table.add(names.iter().map(String::as_str).zip(row.items()))
                    })?;
                }
                Shape::Columns(fields, len) => {
                    let lists: Vec<_> = fields
                        .iter()
                        .filter(|field| field.1.items().len() == len)
                        .collect();
                    (0..len).try_for_each(|row| {
                        table.add(
                            lists
                                .iter()
                                .map(|(name, list)| (&**name, &list.items()[row])),
                        )
                    })?;
                }
                Shape::ByTime(fields) => fields.iter().try_for_each(|(time, record)| {
                    table.row.push((0, time.to_string()));
                    table.column("time");
                    table.add([(if record.is_scalar() { "value" } else { "" }, record)])
                })?,
                Shape::Empty => {}
            }
        }
        Some((table.headers, table.cells))
    }

    /// The names of the cells of these rows, and the rows without one that holds the names.
    fn names_of(&self, rows: &'n [Node<'a>]) -> (Vec<String>, &'n [Node<'a>]) {
        let first = rows[0].items();
        if !first
            .iter()
            .any(|cell| is_number(&cell.cell()) || looks_dated(&cell.cell()))
        {
            return (
                first.iter().map(|name| name.cell().into()).collect(),
                &rows[1..],
            );
        }
        let listed = self
            .fields()
            .find(|field| names::is_one_of(&field.0, "columns fields headers"));
        let listed = listed
            .into_iter()
            .flat_map(|field| field.1.split([',', '|']))
            .map(str::to_owned);
        let unnamed = |at: usize| {
            ["time", "value"]
                .get(at)
                .map_or(format!("column_{}", at + 1), |name| (*name).to_owned())
        };
        let mut names: Vec<String> = listed.collect();
        names.extend((names.len()..first.len().max(2)).map(unnamed));
        (names, rows)
    }
}

struct Table {
    headers: Vec<String>,
    columns: HashMap<String, usize>,
    cells: Cells,
    /// The columns and the cells of the row being gathered.
    row: Vec<(usize, String)>,
    line: usize,
    room: usize,
}

impl Table {
    fn column(&mut self, name: &str) -> usize {
        self.columns.get(name).copied().unwrap_or_else(|| {
            self.columns.insert(name.to_owned(), self.headers.len());
            self.headers.push(name.to_owned());
            self.headers.len() - 1
        })
    }

    fn add<'n, 'a: 'n>(
        &mut self,
        record: impl IntoIterator<Item = (&'n str, &'n Node<'a>)>,
    ) -> Option<()> {
        for (name, node) in record {
            flatten(&mut name.to_owned(), node, &mut |name, cell| {
                let column = self.column(name);
                self.row.push((column, cell.into_owned()));
            });
        }
        self.line += 1;
        self.row.sort_by_key(|cell| cell.0);
        // Of a key that stands twice, the last counts.
        for same in self.row.chunk_by(|one, other| one.0 == other.0) {
            let (column, cell) = &same[same.len() - 1];
            self.cells.put(self.line, *column, cell)?;
        }
        self.row.clear();
        (self.cells.size() <= self.room && self.headers.len() <= MOST_FIELDS).then_some(())
    }
}

/// Calls `each` with the name and the text of every scalar in `node`. Of a list of objects only the
/// first counts.
fn flatten<'n>(name: &mut String, node: &'n Node<'_>, each: &mut impl FnMut(&str, Cow<'n, str>)) {
    match node {
        Node::Map(fields) => {
            for (key, value) in fields {
                let end = name.len();
                // GeoJSON keeps a record's own fields under this key.
                if key != "properties" {
                    name.extend([
                        if end > 0 { "." } else { "" },
                        &key[..key.floor_char_boundary(100)],
                    ]);
                }
                flatten(name, value, each);
                name.truncate(end);
            }
        }
        Node::List(items) if items.first().is_some_and(|first| !first.is_scalar()) => {
            flatten(name, &items[0], each)
        }
        scalar => each(name, scalar.cell()),
    }
}

pub fn flattened<'n, 'a: 'n>(
    fields: impl IntoIterator<Item = (&'n str, &'n Node<'a>)>,
) -> Vec<Field> {
    let mut flat = Vec::new();
    for (name, node) in fields {
        flatten(&mut name.to_owned(), node, &mut |name, cell| {
            if flat.len() < MOST_FIELDS && cell.len() < 2000 {
                flat.push((name.to_owned(), cell.into_owned()));
            }
        });
    }
    flat
}

/// Whether a list under this key is meant for the readings.
pub fn is_for_readings(key: &str) -> bool {
    const KEYS: &str = "data items features value values timeseries series readings measurements events \
        observations results records points";
    key.is_empty() || names::is_one_of(key, KEYS)
}

pub struct Search<'s>(pub &'s Settings);

impl Search<'_> {
    /// The series in `node`, which stands under `key`. The innermost lists with times count.
    pub fn within<'n, 'a>(&self, key: &str, node: &'n Node<'a>) -> Vec<Found<'n, 'a>> {
        let inner: Vec<Found<'n, 'a>> = match node {
            Node::List(items) => items
                .iter()
                .filter(|item| !item.is_scalar())
                .flat_map(|item| self.within("-", item))
                .collect(),
            Node::Map(fields) => self.within_fields(fields),
            _ => return Vec::new(),
        };
        match inner.is_empty() {
            true => self.shape(key, node).map(Found::new).into_iter().collect(),
            false => inner,
        }
    }

    fn within_fields<'n, 'a>(&self, fields: &'n Fields<'a>) -> Vec<Found<'n, 'a>> {
        let (mut all, mut holders) = (Vec::new(), Vec::new());
        for (at, (key, value)) in fields.iter().enumerate() {
            for mut found in self.within(key, value) {
                found.path.push(key);
                all.push(found);
                holders.push(at);
            }
        }
        if !all.is_empty() {
            let others = fields
                .iter()
                .enumerate()
                .filter(|(at, _)| holders.binary_search(at).is_err());
            let around: Rc<[Field]> =
                flattened(others.map(|(_, (key, value))| (&**key, value))).into();
            all.iter_mut()
                .for_each(|found| found.around.push(around.clone()));
        }
        all
    }

    fn shape<'n, 'a>(&self, key: &str, node: &'n Node<'a>) -> Option<Shape<'n, 'a>> {
        let (items, fields) = (node.items(), node.fields());
        match (node, items.last()) {
            (Node::List(_), None) => is_for_readings(key).then_some(Shape::Empty),
            (_, Some(Node::Map(_))) => self.are_readings(items).then_some(Shape::Objects(items)),
            (_, Some(Node::List(last))) => {
                let is_time = |(at, cell): (usize, &Node<'_>)| match cell {
                    // Seconds or milliseconds since 1970.
                    Node::Number(count) => at == 0 && *count > 1e8 && is_for_readings(key),
                    _ => self.is_time("", &cell.cell()),
                };
                (last.len() > 1 && last.iter().take(SAMPLE).enumerate().any(is_time))
                    .then_some(Shape::Rows(items))
            }
            (Node::Map(_), _) => {
                let is_key_time = |key: &str| {
                    key.starts_with(|c: char| c.is_ascii_digit())
                        && (self.is_time("", key) || (key.len() == 13 && is_number(key)))
                };
                if !fields.is_empty()
                    && fields
                        .iter()
                        .take(SAMPLE)
                        .all(|field| is_key_time(&field.0))
                {
                    return Some(Shape::ByTime(fields));
                }
                let is_times = |field: &&(Cow<'_, str>, Node<'_>)| {
                    (field.1.items().first()).is_some_and(|first| {
                        first.is_scalar() && self.is_time(&field.0, &first.cell())
                    })
                };
                let len = fields.iter().find(is_times)?.1.items().len();
                let lists = fields.iter().filter(|field| field.1.items().len() == len);
                (lists.count() > 1).then_some(Shape::Columns(fields, len))
            }
            _ => None,
        }
    }

    /// Whether these objects have a time and a number. A list of notes may have either.
    pub fn are_readings(&self, records: &[Node<'_>]) -> bool {
        let sample: Vec<Vec<Field>> = records
            .iter()
            .take(SAMPLE)
            .map(|record| flattened([("", record)]))
            .collect();
        let has_time =
            |fields: &&Vec<Field>| fields.iter().any(|(name, cell)| self.is_time(name, cell));
        let is_reading = |(name, cell): &Field| {
            let is_named =
                names::is_value(name) || matches!(names::says(name), crate::quantity::Says::Is(_));
            !self.is_time(name, cell) && (is_number(cell) || (is_named && is_missing_word(cell)))
        };
        2 * sample.iter().filter(has_time).count() > sample.len()
            && sample.iter().flatten().any(is_reading)
    }

    fn is_time(&self, name: &str, cell: &str) -> bool {
        let is_formatted =
            |format: &String| crate::time::stamp::Stamp::formatted(cell, format).is_some();
        cell.contains(|c: char| c.is_ascii_digit())
            && ((looks_dated(cell) && !is_number(cell))
                || names::is_time(name)
                || self
                    .0
                    .time_columns
                    .iter()
                    .any(|names| names.split(',').any(|given| given == name))
                || self.0.time_format.as_ref().is_some_and(is_formatted))
    }
}
