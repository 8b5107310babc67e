//! From chosen series to gauges on one axis: their quantities, units and steps, and `--ignore`.

use reachcast_gauges::{Axis, Quantity, Series, Settings, Span, Unit, join};

use super::gauge::Gauge;
use super::ignore::Withdrawn;
use super::lookup::merged;
use super::needs::{Known, Needs, Work};
use super::options::ReadOptions;
use super::role::Role;
use crate::Error;
use crate::warning::{Concern, Warning};

/// A series that has been given a role.
#[derive(Clone, Debug)]
pub(crate) struct Chosen {
    pub role: Role,
    /// Empty for the only one in its role.
    pub name: String,
    /// The header in output, where that is not the one that goes with the role and the name.
    pub header: Option<String>,
    /// The record in one file, or in several of which the newer reading wins. Never empty.
    pub parts: Vec<Series>,
    /// Whether a fault in it stops the run, rather than leaving it out.
    pub is_asked: bool,
    /// The saved series that it continues.
    pub known: Option<Known>,
}

impl Chosen {
    pub fn new(role: Role, name: &str, series: &Series, is_asked: bool) -> Self {
        Self {
            is_asked,
            ..Self::of_parts(role, name, vec![series.clone()])
        }
    }

    pub fn of_parts(role: Role, name: &str, parts: Vec<Series>) -> Self {
        Self {
            role,
            name: name.to_owned(),
            header: None,
            parts,
            is_asked: true,
            known: None,
        }
    }

    pub fn headed(self, header: &str) -> Self {
        let header = Some(header.to_owned());
        Self { header, ..self }
    }

    /// Takes it for a level, unless its file says otherwise.
    pub fn expecting_level(self) -> Self {
        let (header, unit) = ("level".to_owned(), None);
        let known = Some(Known { header, unit });
        Self { known, ..self }
    }

    pub fn file(&self) -> &str {
        self.parts[0].file()
    }

    /// A river gauge is what its file says, or else what it was before, or is usual in its role.
    pub fn quantity(&self) -> Quantity {
        let usual = self.role.usual_quantity();
        let expected = match &self.known {
            _ if self.role.is_weather() || self.role == Role::UpstreamLevel => return usual,
            Some(known) if known.is_level() => Quantity::Level,
            _ => usual,
        };
        let parts = || self.parts.iter().filter(|part| part.records() > 0);
        let is_only_flow = |part: &Series| part.is_flow() && part.taken_as(expected).is_err();
        if parts().any(|part| part.quantity() == Quantity::Level) {
            Quantity::Level
        } else if expected != Quantity::Flow && parts().any(is_only_flow) {
            Quantity::Flow
        } else {
            expected
        }
    }

    fn typed(&self, step: Option<Span>) -> Result<Typed, Error> {
        let quantity = self.quantity();
        let role = self.role.suiting(quantity);
        let (name, usual_header) = role.naming(&self.name, quantity);
        let header = self.header.clone().unwrap_or(usual_header);
        let saved_unit = self.known.as_ref().and_then(|known| known.unit);
        let saved_unit = saved_unit.filter(|unit| !role.is_weather() && unit.suits(quantity));
        let prepared = |part: &Series| {
            let part = step.map_or_else(|| part.clone(), |step| part.stepping(step));
            saved_unit.into_iter().fold(part, Series::assuming)
        };
        let parts: Vec<Series> = self.parts.iter().map(prepared).collect();
        let first = &self.parts[0];
        let labels = [&header, &name, first.name(), first.id(), first.file()];
        let (labels, series) = (labels.map(str::to_owned).into(), merged(&parts, quantity)?);
        Ok(Typed {
            role,
            labels,
            is_unit_stated: series.is_unit_stated(),
            series: series.renamed(header),
            name,
            saved_unit,
        })
    }
}

/// A [`Chosen`] series as its quantity, under its header.
struct Typed {
    role: Role,
    name: String,
    series: Series,
    /// Its header, and whatever else `--ignore` may call it.
    labels: Vec<String>,
    is_unit_stated: bool,
    saved_unit: Option<Unit>,
}

/// Gauges on one axis.
pub(crate) struct Combined {
    pub axis: Axis,
    pub gauges: Vec<Gauge>,
    pub ignored: Vec<Withdrawn>,
    pub warnings: Vec<Warning>,
}

/// Times are written as the last gauge of the river writes them.
pub(crate) fn combine(
    chosen: &[Chosen],
    options: &ReadOptions,
    needs: &Needs,
) -> Result<Combined, Error> {
    let (settings, mut warnings) = (needs.settings(options)?, Vec::new());
    let river = chosen.iter().filter(|one| is_of_river(one.role));
    let river_files: std::collections::HashSet<&str> =
        river.flat_map(|one| &one.parts).map(Series::file).collect();
    let mut typed = Vec::new();
    for one in chosen {
        // The weather may come by the day, unless it shares its rows with the river.
        let has_state_step = settings.step.is_none() && river_files.contains(one.parts[0].file());
        match one.typed(needs.step.filter(|_| has_state_step)) {
            Ok(series) => typed.push(series),
            Err(refusal) if one.is_asked => return Err(refusal),
            Err(refusal) => {
                let text = format!("a column is left out: {refusal}");
                warnings.push(Warning::new(Concern::LeftOut, one.parts[0].name(), text));
            }
        }
    }
    let is_extended = needs.is_live || needs.work == Work::Runoff;
    let (axis, mut gauges) = joined(&typed, &settings, is_extended, &mut warnings)?;
    settle_units(&typed, &mut gauges, &mut warnings);

    let labels: Vec<_> = typed.into_iter().map(|one| one.labels).collect();
    let mut ignored = Vec::new();
    for ignore in &options.ignore {
        let named = match ignore.among(&labels) {
            Err(_) if needs.is_lenient => continue,
            named => named?,
        };
        let (steps, mut count) = (ignore.steps(&axis, settings.step.is_some())?, 0);
        for at in named {
            count += gauges[at].blank(&steps);
            let (header, steps) = (gauges[at].header().to_owned(), steps.clone());
            ignored.push(Withdrawn { header, steps });
        }
        // A state may hold the readings that a feed no longer has.
        if count == 0 && !needs.is_live {
            let (file, first, last) = (
                axis.header(),
                axis.label(0),
                axis.label(axis.len() as i64 - 1),
            );
            let text = format!(
                "--ignore {ignore} covers no reading; `{file}` runs from {first} to {last}"
            );
            warnings.push(Warning::new(Concern::Ignored, "", text));
        }
    }
    Ok(Combined {
        axis,
        gauges,
        ignored,
        warnings,
    })
}

fn is_of_river(role: Role) -> bool {
    role.is_upstream() || role == Role::Target
}

/// The gauges of the river set the step, or else the rain does; the rest is brought to it. If the
/// axis `is_extended`, it also covers the times that only the rain or a gauge downstream has.
fn joined(
    typed: &[Typed],
    settings: &Settings,
    is_extended: bool,
    warnings: &mut Vec<Warning>,
) -> Result<(Axis, Vec<Gauge>), Error> {
    let ranks: [fn(Role) -> bool; 2] = [is_of_river, |role| role == Role::Rain];
    let has_rows = |sets: &fn(Role) -> bool| {
        (typed.iter()).any(|one| sets(one.role) && one.series.records() > 0)
    };
    let sets_step = ranks.into_iter().find(has_rows).unwrap_or(|_| true);
    let (leading, following): (Vec<&Typed>, Vec<&Typed>) =
        typed.iter().partition(|one| sets_step(one.role));
    let mut table_of = |series: Vec<&&Typed>, settings: &Settings| {
        let series: Vec<Series> = series.iter().map(|one| one.series.clone()).collect();
        let (axis, columns, read) = join(&series, settings)?.into_parts();
        warnings.extend(
            read.into_iter()
                .map(|text| Warning::new(Concern::Reading, "", text)),
        );
        Ok::<_, Error>((axis, columns))
    };
    let (own_axis, own) = table_of(leading.iter().collect(), settings)?;
    let (mut steps, mut others, mut shift) = (0..own_axis.len() as i64, Vec::new(), 0);
    if !following.is_empty() {
        let mut at_step = settings.clone();
        at_step.step = Some(own_axis.step());
        let (wider, columns) = table_of(following.iter().chain(&leading).collect(), &at_step)?;
        (others, shift) = (columns, own_axis.index_of(&wider)?);
    }
    for (one, column) in following.iter().zip(&others) {
        let is_read = |value: &f64| !value.is_nan();
        let values = column.values();
        if is_extended
            && matches!(one.role, Role::Rain | Role::Downstream)
            && let Some(first) = values.iter().position(is_read)
            && let Some(last) = values.iter().rposition(is_read)
        {
            steps = steps.start.min(first as i64 + shift)..steps.end.max(last as i64 + 1 + shift);
        }
    }
    let axis = own_axis.window(steps.start, (steps.end - steps.start) as usize)?;
    let (mut own, mut others) = (own.into_iter(), others.into_iter());
    let gauges = typed.iter().filter_map(|one| {
        let (column, first) = match sets_step(one.role) {
            true => (own.next()?, 0),
            false => (others.next()?, shift),
        };
        let gauge = Gauge::of_column(one.role, &one.name, column);
        let gauge = gauge.with_unit_stated(one.is_unit_stated);
        let values = gauge.original().values();
        if (first..first + values.len() as i64) == steps {
            return Some(gauge);
        }
        let at = |step: i64| values.get(usize::try_from(step - first).ok()?).copied();
        let moved = steps.clone().map(|step| at(step).unwrap_or(f64::NAN));
        Some(gauge.with_values(moved.collect()))
    });
    Ok((axis, gauges.collect()))
}

/// Says where a unit was assumed and that could matter, or is not the saved one. A dead gauge that
/// has no unit takes that of the others.
fn settle_units(typed: &[Typed], gauges: &mut [Gauge], warnings: &mut Vec<Warning>) {
    let witness = |quantity: Quantity| {
        let mut stated = gauges.iter().filter(|gauge| gauge.is_unit_stated());
        let other =
            |it: &&Gauge| it.quantity() == quantity && Some(it.unit()) != quantity.base_unit();
        stated.find(other).cloned()
    };
    let witnesses = [witness(Quantity::Flow), witness(Quantity::Level)];
    for (one, gauge) in typed.iter().zip(gauges) {
        let (header, unit, file) = (gauge.header().to_owned(), gauge.unit(), one.series.file());
        let mut others = witnesses.iter().flatten();
        let other = others.find(|other| other.quantity() == gauge.quantity());
        let is_base = Some(unit) == gauge.quantity().base_unit();
        let text = match (one.is_unit_stated, one.saved_unit, other) {
            (true, Some(saved), _) if saved != unit => format!(
                "{file}: the unit of `{header}` has changed from {saved} to {unit}; results, and thresholds that state no unit, are now in {unit}"
            ),
            (false, Some(_), _) if !is_base && gauge.is_read() => format!(
                "{file}: `{header}` states no unit, and is taken to be in {unit} as it was before"
            ),
            (false, None, Some(other)) if gauge.is_read() => {
                assumed_unit(file, &header, unit, other)
            }
            (false, None, Some(other)) => {
                let column = gauge.original().converted(other.unit());
                *gauge = Gauge::of_column(one.role, &one.name, column).with_unit_stated(false);
                continue;
            }
            _ => continue,
        };
        warnings.push(Warning::new(Concern::Unit, header, text));
    }
}

/// The warning about a series that states no unit, beside an `other` that is in another.
pub(super) fn assumed_unit(file: &str, header: &str, assumed: Unit, other: &Gauge) -> String {
    let option = if other.is_level() {
        "level-unit"
    } else {
        "unit"
    };
    let (name, unit) = (other.header(), other.unit());
    format!(
        "{file}: `{header}` states no unit and is taken to be in {assumed}, though `{name}` is in {unit}; if it is too, give --{option} {unit}"
    )
}
