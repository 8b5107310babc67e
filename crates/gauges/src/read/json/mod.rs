//! JSON of any shape. Its lists of records go to the general reader as tables, and the fields
//! around them as facts about those tables.

mod search;
mod tree;

use std::collections::HashMap;
use std::sync::Arc;

use search::{Found, Search, Shape, flattened, is_for_readings};
use tree::Node;

use super::agency::Agency;
use super::cells::Cells;
use super::describe::{self, Fact};
use super::keys::Key;
use super::layout::Layout;
use super::records::Source;
use super::sheet::Sheet;
use super::{Reading, names};
use crate::error::{Cause, Place, excerpt};
use crate::quantity::Says;
use crate::series::{Rows, Standing};
use crate::{Error, Series, Settings};

/// The largest page that an agency serves has about a third of this.
pub const MOST_BYTES: usize = 100 << 20;
pub const TOO_LARGE: &str = "JSON may have at most 100 MB; fetch so long a record as CSV";
/// A document with more lists of records than this is a catalogue of stations.
const MOST_SERIES: usize = 10_000;

/// Whether a text begins as a JSON document does, and not as a header such as `[time];[flow]`.
pub fn is_json(text: &str) -> bool {
    // With a comment or a code fence above it, it is refused as JSON and not as a table.
    let is_remark = |line: &&str| line.starts_with("//") || line.starts_with("```");
    let lines = text
        .trim_start_matches('\u{feff}')
        .lines()
        .skip_while(is_remark);
    let mut marks = lines.flat_map(str::chars).filter(|c| !c.is_whitespace());
    match (marks.next(), marks.next()) {
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']' | '"')) => true,
        (Some('['), Some('0'..='9')) => text.trim_end().ends_with(']'),
        _ => false,
    }
}

pub fn read(file: &str, text: &str, settings: &Settings) -> Result<Reading, Error> {
    let too_large = |reason| Place::line(file, 1).refuse(Cause::Limit, reason);
    if text.len() > MOST_BYTES {
        return Err(too_large(TOO_LARGE));
    }
    let documents = Node::parse(file, text)?;
    let found = find(&documents, settings)
        .ok_or_else(|| too_large("the JSON has more than 10,000 series"))?;
    let is_empty = |found: &Found<'_, '_>| {
        found
            .shapes
            .iter()
            .all(|shape| matches!(shape, Shape::Empty))
    };
    if found.iter().all(is_empty)
        && let Some(complaint) = documents
            .last()
            .and_then(|last| complaint(last, found.is_empty()))
    {
        return Ok(Reading::nothing(
            "JSON",
            format!("the file is an error reply: {complaint}"),
        ));
    }
    if found.is_empty()
        && documents
            .iter()
            .any(|document| !document.fields().is_empty() || document.items().len() > 1)
    {
        let reason = "the JSON holds no records with a time and a number; name the time's field with --time-columns, and its spelling with --time-format";
        return Err(Place::line(file, 1).refuse(Cause::Layout, reason));
    }
    let (mut all, mut refusals, mut room) = (Vec::new(), Vec::new(), Cells::room_for(text.len()));
    for (nth, one) in found.iter().enumerate() {
        let (headers, cells) = one
            .table(room)
            .ok_or_else(|| too_large("the records are too sparse to be a table"))?;
        room -= cells.size();
        match series_of(file, one, headers, &cells, settings) {
            Ok(mut series) => {
                series
                    .iter_mut()
                    .for_each(|series| series.aliases.push((nth + 1).to_string()));
                all.append(&mut series);
            }
            // Lists of other things may have dates too.
            Err(refusal) if refusal.cause() == Some(Cause::Layout) => refusals.push(refusal),
            Err(refusal) => return Err(refusal),
        }
    }
    if all.is_empty() && !refusals.is_empty() {
        return Err(refusals.swap_remove(0));
    }
    if documents.last().is_some_and(has_next_page) {
        let warning = format!(
            "{file}: the reply has further pages, so readings are lacking; ask for a shorter period or a higher limit"
        );
        all.iter_mut()
            .for_each(|series| series.warnings.push(warning.clone()));
    }
    Ok(Reading::new("JSON", all, "the reply holds no readings"))
}

/// The lists of records. Those of several pages are one if the same facts stand around them.
fn find<'n, 'a>(documents: &'n [Node<'a>], settings: &Settings) -> Option<Vec<Found<'n, 'a>>> {
    let search = Search(settings);
    let (mut all, mut places) = (Vec::<Found<'_, '_>>::new(), HashMap::new());
    for (page, document) in documents.iter().enumerate() {
        let found = search.within("", document);
        (found.len() + all.len() <= MOST_SERIES).then_some(())?;
        for mut one in found {
            let identity = (
                one.path.clone(),
                facts(&one)
                    .into_iter()
                    .map(|fact| fact.value)
                    .collect::<Vec<_>>(),
            );
            let (at, first_page) = *places.entry(identity).or_insert((all.len(), page));
            match first_page < page {
                true => all[at].shapes.append(&mut one.shapes),
                false => all.push(one),
            }
        }
    }
    if all.is_empty() {
        // A record on each line, or a single one, which may be wrapped.
        let wrapped = documents
            .iter()
            .take(1)
            .flat_map(Node::fields)
            .filter(|field| is_for_readings(&field.0));
        let mut candidates = wrapped
            .map(|field| std::slice::from_ref(&field.1))
            .chain([documents]);
        let is_error = matches!(documents, [only] if complaint(only, true).is_some());
        let records = candidates.find(|records| !is_error && search.are_readings(records));
        all.extend(records.map(Shape::Objects).map(Found::new));
    }
    Some(all)
}

/// The last key of a field's name that is more than a wrapper, as in `siteCode.value`.
fn telling_key(name: &str) -> &str {
    let mut keys = name
        .rsplit('.')
        .filter(|key| !["value", "@id", "id", "label", "name", "code"].contains(key));
    keys.next().unwrap_or(name)
}

fn facts(found: &Found<'_, '_>) -> Vec<Fact> {
    let fact = |(name, value): &search::Field| {
        let key = match telling_key(name) {
            _ if Key::of(name) == Some(Key::Unit) => Key::Unit,
            key if names::is_one_of(key, "ensemblememberindex ensemblememberid member") => {
                Key::Member
            }
            key if names::is_one_of(key, "tsid methodid qualifierid") => Key::Other,
            key => Key::of(key)?,
        };
        Some(Fact {
            key,
            header: name.clone(),
            value: value.clone(),
        })
    };
    let named = found.path.iter().filter(|key| !is_for_readings(key));
    let named = named.map(|key| Fact {
        key: Key::Other,
        header: String::new(),
        value: (*key).to_owned(),
    });
    found
        .fields()
        .take(500)
        .filter_map(fact)
        .chain(named)
        .collect()
}

/// The fields that the reader of titles knows, as lines of text.
fn titles(found: &Found<'_, '_>) -> String {
    let line = |(name, value): &search::Field| match telling_key(name) {
        key if names::is_one_of(key, "nodatavalue missval missingvalue") => {
            Some(format!("missing: {value}\n"))
        }
        key if names::is_one_of(key, "timezone tz") => Some(match value.parse::<f64>() {
            Ok(hours) => format!("timezone: {hours:+}\n"),
            Err(_) => format!("timezone: {value}\n"),
        }),
        _ => None,
    };
    found.fields().take(500).filter_map(line).collect()
}

fn series_of(
    file: &str,
    found: &Found<'_, '_>,
    mut headers: Vec<String>,
    cells: &Cells,
    settings: &Settings,
) -> Result<Vec<Series>, Error> {
    let (facts, titles) = (facts(found), titles(found));
    // In `{"inflow": [{"time": …, "value": …}]}` the key says more than `value`.
    let name = found
        .path
        .iter()
        .find(|key| matches!(names::says(key), Says::Is(_)));
    if let Some((name, header)) = name.zip(headers.iter_mut().find(|header| *header == "value")) {
        (*name).clone_into(header);
    }
    let mut head: Vec<&str> = headers.iter().take(100).map(String::as_str).collect();
    head.extend(
        facts
            .iter()
            .flat_map(|fact| [fact.header.as_str(), &fact.value]),
    );
    let agency = Agency::of(&format!("{}\n{}", head.join("\t"), cells.text(1)));
    let source = Source::Cells(cells);
    let sheet = Sheet {
        preface: &titles,
        facts: &facts,
        ..Sheet::new(file, agency, source)
    };
    let mut series = match source.readings(1).pop().filter(|_| cells.width() > 0) {
        Some(records) => sheet.read_table(Layout::known(headers, records), None, settings)?,
        None => {
            let mut dead = sheet.dead(
                name.unwrap_or(&"value"),
                Arc::new(Rows::none(file, "the reply holds no readings")),
                settings,
            );
            dead.standing = dead.standing.min(Standing::Lesser);
            vec![dead]
        }
    };
    // Ids, flags and places are fields of the records too, but no series.
    let is_reading = |one: &Series| {
        names::is_value(&one.header)
            || matches!(one.says(), Says::Is(_))
            || (one.says() == Says::Nothing && !one.is_text && !one.is_blank())
    };
    series.retain(|one| is_reading(one) || one.records() == 0);
    let is_told = settings.quantity.is_some()
        || settings.unit.is_some()
        || settings.level_unit.is_some()
        || settings.rain_unit.is_some();
    for one in &mut series {
        let labels = [Key::Parameter, Key::Statistic]
            .into_iter()
            .flat_map(|key| describe::values(&facts, key));
        one.aliases.extend(labels.map(str::to_owned));
        if one.says() == Says::Nothing
            && one.stated_unit().is_none()
            && one.records() > 0
            && !is_told
        {
            one.warn("the reply says neither what it measures nor in which unit; give --unit for flows, or as for Pegelonline's W, --quantity level --level-unit cm");
        }
    }
    Ok(series)
}

/// What an error reply says. A message alone makes it one only if it has `no_records`.
fn complaint(document: &Node<'_>, no_records: bool) -> Option<String> {
    const OF_ERRORS: &str = "error errors exception fault";
    const OF_MESSAGES: &str = "message msg description detail title reason";
    let fields = flattened([("", document)]);
    let filled = || {
        fields
            .iter()
            .filter(|(_, text)| !["", "false"].contains(&text.as_str()))
    };
    let is_message =
        |name: &str| names::has_word(name, OF_ERRORS) || names::has_word(name, OF_MESSAGES);
    let is_error = |(name, text): &search::Field| {
        let is_status = names::is_one_of(name, "status statuscode code");
        names::has_word(name.split('.').next().unwrap_or_default(), OF_ERRORS)
            || (is_status
                && (text
                    .parse()
                    .is_ok_and(|code: u16| (400..600).contains(&code))
                    || (no_records && names::words(text).len() > 1)))
            || (no_records && names::is_one_of(name, "message msg detail"))
            || (no_records && is_status && document.get("description").is_some())
    };
    let said = filled()
        .filter(|(name, _)| is_message(name) || names::is_one_of(name, "status statuscode code"));
    let said: Vec<String> = said.take(4).map(|(_, text)| excerpt(text)).collect();
    filled().any(is_error).then(|| said.join(", "))
}

/// Hub'Eau and the USGS link to the next page; the Environment Agency states its limit.
fn has_next_page(document: &Node<'_>) -> bool {
    let is_link = |node: &Node<'_>| !node.cell().is_empty();
    let is_next = |link: &Node<'_>| link.get("rel").is_some_and(|rel| rel.cell() == "next");
    let (links, items) = (
        document.get("links"),
        document.get("items").map_or(0, |items| items.items().len()),
    );
    let limit = document.get("meta").and_then(|meta| meta.get("limit"));
    document.get("next").is_some_and(is_link)
        || links.is_some_and(|links| {
            links.items().iter().any(is_next) || links.get("next").is_some_and(is_link)
        })
        || matches!(limit, Some(Node::Number(limit)) if items as f64 >= limit.max(2.0))
}
