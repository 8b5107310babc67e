//! The columns and fields that describe readings, and tell one series' rows from another's.

use std::collections::{HashMap, HashSet};

use super::agency::Agency;
use super::layout::Layout;
use super::names;
use super::records::Record;
use super::when::{self, When};
use crate::quantity::Says;

/// What a column or a field that holds no readings says about them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Key {
    Station,
    Parameter,
    Statistic,
    Unit,
    Member,
    /// Anything else that tells series apart.
    Other,
}

impl Key {
    /// What a header names, by its letters alone.
    pub fn of(header: &str) -> Option<Self> {
        const LISTS: [(Key, &str); 4] = [
            (
                Key::Station,
                "station stationid stationno stationnumber stationname stationreference site siteno \
                 siteid sitecode sitename location locationid monitoringlocationid gauge gaugeid \
                 codestation meetpuntidentificatie",
            ),
            (
                Key::Parameter,
                "param parameter parameterparamètre parametercode parameterid parametername \
                 parametertypename stationparametername variable variablecode variablename sensortype \
                 observedproperty measure measureid grandeurhydro grandeurhydroelab \
                 grootheidomschrijving grootheidcode",
            ),
            (
                Key::Statistic,
                "statistic statisticid statcd optioncode tsname",
            ),
            (
                Key::Unit,
                "unitofmeasure einheit unité unidad eenheid eenheidcode",
            ),
        ];
        let listed = LISTS
            .iter()
            .find(|(_, list)| names::is_one_of(header, list));
        let is_unit = || names::has_word(header, "unit units uom unitsymbol unitname");
        listed
            .map(|found| found.0)
            .or_else(|| is_unit().then_some(Self::Unit))
    }
}

/// What each column of a table is for, beside those of the time.
pub struct Roles {
    pub keys: Vec<(usize, Key)>,
    pub values: Vec<usize>,
}

/// Keys stand near the left of a table, or at its very end.
const MOST_KEY_COLUMNS: usize = 64;

/// Words in the header of a column whose cells may say what is measured.
const OF_KINDS: &str = "type typ kind art quantity observation description series element metric sensor property grandeur";

fn names_quantity(cell: &str) -> bool {
    matches!(names::says(cell), Says::Is(_))
}

impl Roles {
    pub fn of(layout: &Layout<'_>, when: &When, agency: Agency) -> Self {
        let (mut keys, mut values, of_time) = (Vec::new(), Vec::new(), when.columns());
        let (headers, sample) = (&layout.headers, &layout.sample);
        let by_issue = names::is_one_of(&headers[when.main()], "issued");
        for (at, header) in headers
            .iter()
            .enumerate()
            .filter(|(at, _)| !of_time.contains(at))
        {
            let is_last = at + 1 == headers.len();
            let may_be_key = (at < MOST_KEY_COLUMNS
                && !header.contains(|c: char| c.is_ascii_digit()))
                || (is_last && header == "unit");
            // Readings have decimals, and ids do not; `gauge` may head either.
            let is_id = || {
                let repeats = sample.len() < 3
                    || sample[1..]
                        .iter()
                        .any(|row| row.cell(at) == sample[0].cell(at));
                let is_whole = |row: &Record| when::decimals(row.cell(at)) == 0;
                let is_text = || {
                    sample.iter().any(|row| {
                        row.cell(at).starts_with(char::is_alphabetic)
                            && !super::number::is_missing_word(row.cell(at))
                    })
                };
                sample.iter().all(is_whole)
                    && (repeats || agency != Agency::None)
                    && (!is_last || is_text())
            };
            let has_no_number = || {
                !sample
                    .iter()
                    .any(|row| super::number::is_number(row.cell(at)))
            };
            let key = match may_be_key.then(|| Key::of(header)).flatten() {
                Some(Key::Station) => is_id().then_some(Key::Station),
                // A `measure` may be a reading, and so may a `unit hydrograph`.
                Some(Key::Parameter) if names::has_word(header, "measure") => {
                    has_no_number().then_some(Key::Parameter)
                }
                Some(Key::Unit) => has_no_number().then_some(Key::Unit),
                None if may_be_key
                    && names::has_word(header, OF_KINDS)
                    && sample.iter().all(|row| names_quantity(row.cell(at))) =>
                {
                    Some(Key::Parameter)
                }
                None if agency == Agency::Wsc && names::is_one_of(header, "id") => {
                    Some(Key::Station)
                }
                None if by_issue && names::is_one_of(header, "leadhours") => Some(Key::Other),
                None if layout.header_line.is_none()
                    && at < when.main()
                    && at < MOST_KEY_COLUMNS =>
                {
                    (sample.len() > 1 && is_id() && sample[0].cell(at) == sample[1].cell(at))
                        .then_some(Key::Station)
                }
                key => key,
            };
            match key {
                Some(key) => keys.push((at, key)),
                None if header.is_empty() && layout.header_line.is_some() => {}
                None if agency.is_flag(header) => {}
                None => values.push(at),
            }
        }
        if let Some(first) = when.across().first() {
            values = vec![*first];
        }
        Self { keys, values }
    }

    /// Makes keys of the columns that tell rows of the same time apart, and returns whether there are
    /// such. They must do so throughout: a flag or a remark beside one repeated time is none.
    pub fn add_keys_of_repeats(&mut self, layout: &Layout<'_>, when: &When) -> bool {
        let of_time = when.columns();
        let is_candidate = |at: &usize| {
            let header = &layout.headers[*at];
            let is_reading = names::is_value(header) || names_quantity(header);
            let has_decimals = |row: &Record| {
                super::number::is_number(row.cell(*at)) && when::decimals(row.cell(*at)) > 0
            };
            let has_role = of_time.contains(at)
                || when.across().contains(at)
                || self.keys.iter().any(|key| key.0 == *at)
                || self.values == [*at];
            !(has_role
                || is_reading
                || names::is_flag(header)
                || layout.sample.iter().any(has_decimals))
        };
        let candidates: Vec<usize> = (0..layout.headers.len().min(MOST_KEY_COLUMNS))
            .filter(is_candidate)
            .take(16)
            .collect();
        let known: Vec<usize> = self.keys.iter().map(|key| key.0).chain(of_time).collect();
        let mut slots = ids(layout, &known);
        let (rows, mut distinct) = (slots.len(), count(&slots));
        if 4 * (rows - distinct) < rows {
            return false;
        }
        let mut found = Vec::new();
        for at in candidates {
            let own = ids(layout, &[at]);
            let mut pairs = HashMap::new();
            let id = |pair| {
                let next = pairs.len() as u32;
                *pairs.entry(pair).or_insert(next)
            };
            let split: Vec<u32> = slots
                .iter()
                .copied()
                .zip(own.iter().copied())
                .map(id)
                .collect();
            // A key has far fewer values than there are rows.
            if distinct < rows && count(&split) > distinct && 2 * count(&own) <= rows {
                (distinct, slots) = (count(&split), split);
                found.push(at);
            }
        }
        self.values.retain(|at| !found.contains(at));
        self.keys
            .extend(found.iter().map(|at| match &layout.headers[*at] {
                header
                    if names::has_word(
                        header,
                        "member ensemble realization realisation scenario trace",
                    ) =>
                {
                    (*at, Key::Member)
                }
                header
                    if names::has_word(
                        header,
                        "station site gauge location pegel messstelle estación",
                    ) =>
                {
                    (*at, Key::Station)
                }
                _ => (*at, Key::Other),
            }));
        !found.is_empty() && !self.values.is_empty()
    }
}

/// For each row, a number that stands for its cells in `columns`.
fn ids(layout: &Layout<'_>, columns: &[usize]) -> Vec<u32> {
    let (mut records, mut row) = (layout.body.clone(), Record::default());
    let (mut known, mut ids) = (HashMap::new(), Vec::new());
    while records.read(&mut row) {
        let cells: String = columns
            .iter()
            .flat_map(|at| [row.cell(*at), "\t"])
            .collect();
        let next = known.len() as u32;
        ids.push(*known.entry(cells).or_insert(next));
    }
    ids
}

fn count(ids: &[u32]) -> usize {
    ids.iter().collect::<HashSet<_>>().len()
}
