//! Finding what a column measures, and in which unit, from all that stands around it.

use super::agency::Agency;
use super::keys::Key;
use super::{names, number, titles};
use crate::quantity::Says;
use crate::unit::{Stated, split_header};
use crate::{FlowUnit, Quantity, Series, Settings, Unit};

/// What a key column says of some rows, or a field of a document of its records.
#[derive(Clone, Debug)]
pub struct Fact {
    pub key: Key,
    /// The header of the column, or the name of the field.
    pub header: String,
    pub value: String,
}

/// The values of the facts of one kind, the nearest first.
pub fn values(facts: &[Fact], key: Key) -> impl Iterator<Item = &str> + Clone {
    let fitting = facts
        .iter()
        .filter(move |fact| fact.key == key && !fact.value.is_empty());
    fitting.map(|fact| fact.value.as_str())
}

/// What holds for every column of a table.
pub struct Surroundings<'t> {
    agency: Agency,
    titles: &'t str,
    /// The unit on a line of its own.
    declared: Stated,
    /// A unit of flow that the text names in passing.
    mentioned: Stated,
    /// The quantity that the titles name in passing, and its unit.
    topic: Option<(Quantity, Stated)>,
    parameter: Option<&'t str>,
}

impl<'t> Surroundings<'t> {
    /// `around` is the `titles` and the notes among and below the rows.
    pub fn new(agency: Agency, titles: &'t str, around: &str, settings: &Settings) -> Self {
        let mentioned = titles::mentioned_unit(around);
        let is_of_flows = settings.unit.is_some() || mentioned != Stated::Nothing;
        Self {
            agency,
            titles,
            declared: titles::declared_unit(around),
            mentioned: if settings.unit.is_none() {
                mentioned
            } else {
                Stated::Nothing
            },
            topic: titles::mentioned_quantity(titles)
                .filter(|topic| !is_of_flows || topic.0 == Quantity::Flow),
            parameter: titles::declared_parameter(titles),
        }
    }

    /// Describes the series that share their rows, and so these `facts`.
    pub fn describe(&self, group: &mut [Series], facts: &[Fact]) {
        let general = take_own_units(group, facts);
        // Beside a column called `value`, the other numbers are codes and places.
        if group.len() < 64
            && group
                .iter()
                .filter(|one| names::is_value(&one.name))
                .count()
                == 1
        {
            let is_open =
                |one: &&mut Series| !names::is_value(&one.name) && one.stated == Stated::Nothing;
            for one in group.iter_mut().filter(is_open) {
                one.named = one.named.or(Says::Other);
            }
        }
        let is_reading = |one: &Series| !one.is_text && one.says() != Says::Other;
        let is_lone = group.iter().filter(|one| is_reading(one)).count() == 1;
        let may_be_level = |one: &Series| {
            is_reading(one) && (one.may_be(Quantity::Level) || names::is_end(&one.name))
        };
        let has_level = group.iter().take(64).any(may_be_level);
        for one in group {
            if is_reading(one) {
                let has_own_name = !matches!(one.named, Says::Nothing | Says::Is(Quantity::Flow));
                self.find_quantity(one, facts, is_lone);
                // A length that is given for a whole table is that of its levels, not of its rain.
                if !(has_level && one.quantity().is_summed()) {
                    self.find_unit(one, &general, has_own_name);
                }
                one.station = one
                    .station
                    .take()
                    .or(values(facts, Key::Station).next().map(str::to_owned));
                one.member = values(facts, Key::Member).next().map(str::to_owned);
                values(facts, Key::Statistic).for_each(|statistic| one.take_statistic(statistic));
            }
            self.agency.mend_series(one, facts, self.titles);
        }
    }

    fn find_quantity(&self, series: &mut Series, facts: &[Fact], is_lone: bool) {
        let is_open = series.named == Says::Nothing || names::is_end(&series.name);
        if !is_open && !is_lone {
            return;
        }
        series.parameter = values(facts, Key::Parameter)
            .chain(self.parameter)
            .next()
            .map(str::to_owned);
        let says = |text: &str| names::parameter_says(split_header(text).0);
        // A column of variables may name gauges just as well, so it counts no more than a header.
        let others =
            values(facts, Key::Other).filter(|text| names::mentioned(text).next().is_some());
        let in_facts = values(facts, Key::Parameter)
            .chain(others)
            .find(|text| says(text) != Says::Nothing);
        let Some(text) = in_facts
            .or(self.parameter)
            .filter(|text| says(text) != Says::Nothing)
        else {
            if let Some((quantity, _)) = self.topic.as_ref().filter(|_| is_lone) {
                series.named = series.named.or(Says::Is(*quantity));
            }
            return;
        };
        match says(text) {
            said @ Says::Is(_) if in_facts.is_none() && is_open => series.said = said,
            named => series.named = series.named.or(named),
        }
        let stated = split_header(text).1;
        if series.stated == Stated::Nothing && stated.is_known() {
            series.stated = stated;
        }
    }

    /// After the cells, the header and a row of units, the nearest statement of the unit counts: a
    /// column of units, a line of its own, and last a title.
    fn find_unit(&self, series: &mut Series, in_facts: &Stated, has_own_name: bool) {
        if series.stated != Stated::Nothing {
            return;
        }
        let quantity = series.quantity();
        let in_topic = self
            .topic
            .as_ref()
            .filter(|topic| topic.0 == quantity)
            .map(|topic| &topic.1);
        let suits = |stated: &&Stated| stated.unit().is_some_and(|unit| unit.suits(quantity));
        let is_of_a_level = matches!(self.declared, Stated::NotFlow(_))
            && names::is_flow(&series.name)
            && !names::is_end(&series.name);
        series.stated = match () {
            () if has_own_name => [in_facts, &self.declared]
                .into_iter()
                .chain(in_topic)
                .find(suits)
                .cloned()
                .unwrap_or_default(),
            () if *in_facts != Stated::Nothing => in_facts.clone(),
            () if self.declared != Stated::Nothing && !is_of_a_level => self.declared.clone(),
            () if !matches!(quantity, Quantity::Flow | Quantity::Unknown) => {
                in_topic.cloned().unwrap_or_default()
            }
            // An empty column of flags is no second flow.
            () if quantity == Quantity::Unknown && series.is_blank() => Stated::Nothing,
            () => {
                if let (Stated::Flow(unit), Agency::None) = (&self.mentioned, self.agency)
                    && *unit != FlowUnit::default()
                {
                    let file = series.file();
                    series.warnings.push(format!("{file}: flows are read in {unit}, which the text beside the table mentions; --unit overrides that"));
                }
                self.mentioned.clone()
            }
        };
    }
}

/// Takes in the unit that is typed beside a column's numbers, or else that in the row of units.
pub fn take_column_unit(series: &mut Series, in_cells: Option<Unit>, in_row: &str) {
    if let Some(unit) = in_cells {
        series.stated = match series.stated.text() {
            Some(text) if series.stated.is_known() && series.stated.unit() != Some(unit) => {
                Stated::Unknown(format!("{text} or {unit}"))
            }
            _ => unit.into(),
        };
        return;
    }
    let in_row = match number::is_missing_word(in_row) && in_row != "m" {
        true => Stated::Nothing,
        false => Stated::of(in_row),
    };
    if series.stated == Stated::Nothing || (in_row.is_known() && !series.stated.is_known()) {
        series.stated = in_row;
    }
}

/// Gives each series the unit of a fact that is named after it, as `flow_unit` is after `flow`, and
/// returns the unit that the other facts give to all.
fn take_own_units(group: &mut [Series], facts: &[Fact]) -> Stated {
    const OF_OTHER_THINGS: &str = "time step zero area elevation altitude datum abs";
    let mut general = Stated::Nothing;
    for fact in facts.iter().filter(|fact| fact.key == Key::Unit) {
        let (words, stated) = (names::words(&fact.header), Stated::of(&fact.value));
        let is_owner = |one: &&mut Series| {
            let mut own = names::words(&one.name);
            own.retain(|word| word != "value");
            !own.is_empty() && own.iter().all(|word| words.contains(word))
        };
        let mut is_owned = false;
        for one in group
            .iter_mut()
            .take(if words.len() > 1 { 64 } else { 0 })
            .filter(is_owner)
        {
            is_owned = true;
            if one.stated == Stated::Nothing {
                one.stated = stated.clone();
            }
        }
        let is_better = general == Stated::Nothing || (stated.is_known() && !general.is_known());
        if !is_owned && is_better && !names::has_word(&fact.header, OF_OTHER_THINGS) {
            general = stated;
        }
    }
    general
}

/// Names the series that share their `facts` after the labels that `differ` from other series'.
pub fn name_group(group: &mut [Series], differ: &str, facts: &[Fact]) {
    let is_reading = |series: &Series| !series.is_text && series.says() != Says::Other;
    // Of a station's flow and level, the flow bears its name.
    let has_flow = group.iter().any(Series::may_be_flow);
    let is_main = |series: &Series| is_reading(series) && (!has_flow || series.may_be_flow());
    let is_alone = group.iter().filter(|series| is_main(series)).count() == 1;
    for series in group {
        if is_reading(series) {
            let labels = values(facts, Key::Station).chain(values(facts, Key::Other));
            series.aliases.extend(labels.map(str::to_owned));
        }
        if differ.is_empty() {
            continue;
        }
        series.qualify(differ);
        if is_alone && is_main(series) {
            series
                .aliases
                .push(std::mem::replace(&mut series.name, differ.to_owned()));
            series.bare_name = crate::unit::Header::of(differ).bare;
        }
    }
}
