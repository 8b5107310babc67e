//! One file, or several whose times follow each other, such as a file for each step.

use super::dataset::{Dataset, Origin};
use super::field::{Field, fields};
use super::names;
use super::time::{Epoch, Times};
use crate::error::{Cause, listing};
use crate::{Error, HeldColumns, MAX_STEPS, Period, Place, Settings, Span};

/// What RAPID, the National Water Model and river-route call the lateral inflow, and the discharge.
const LATERAL: [&str; 5] = [
    "qext",
    "m3_riv",
    "q_lateral",
    "qlateral",
    "catchment_runoff",
];
const DISCHARGE: [&str; 5] = ["discharge", "streamflow", "qout", "q", "flow"];

pub(super) struct Files {
    /// For messages.
    pub name: String,
    pub origins: Vec<Origin>,
    /// The first record of each, and the number of all.
    pub firsts: Vec<usize>,
    /// Of all their records.
    times: Times,
    /// The length of a period, or else the shortest time between two records.
    pub step: Option<i64>,
    /// Those of the first.
    pub fields: Vec<Field>,
}

pub(super) fn describe(origin: &Origin) -> Result<(Dataset, Times, Vec<Field>), Error> {
    let dataset = Dataset::open(origin)?;
    let times = Times::of(&dataset)?;
    let fields = fields(&dataset, &times);
    if fields.is_empty() {
        let found = listing(dataset.variables().iter().map(|it| it.name.as_str()));
        let reason = format!(
            "no variable is a series, or one for each station; a grid or an ensemble must be reduced to that first. The variables are {found}"
        );
        return Err(dataset.refuse(Cause::Layout, reason));
    }
    Ok((dataset, times, fields))
}

impl Files {
    /// Reads the times of every one of `origins`, at least one.
    pub fn open(origins: Vec<Origin>, settings: &Settings) -> Result<Self, Error> {
        let (mut timed, mut count) = (Vec::with_capacity(origins.len()), 0);
        for origin in origins {
            let dataset = Dataset::open(&origin)?;
            let times = Times::of(&dataset)?;
            count += times.stamps.len();
            if count > MAX_STEPS {
                let reason = "the files have more than 50 million times in all";
                return Err(dataset.refuse(Cause::Limit, reason));
            }
            timed.push((origin, times));
        }
        // By name, `10.nc` comes before `2.nc`.
        timed.sort_by_key(|(_, times)| times.stamps[0]);
        let (origins, all): (Vec<Origin>, Vec<Times>) = timed.into_iter().unzip();
        let (_, mut times, fields) = describe(&origins[0])?;
        let mut firsts = vec![0, times.stamps.len()];
        for (origin, mut own) in origins.iter().zip(all).skip(1) {
            let kind = |it: &Times| {
                (
                    it.epoch == Epoch::Elapsed,
                    it.epoch == Epoch::Naive,
                    it.bounds.is_empty(),
                )
            };
            if kind(&own) != kind(&times) {
                let reason = format!(
                    "its times differ from those of {} in their zone or their bounds",
                    origins[0].name()
                );
                return Err(Place::file(&origin.name()).refuse(Cause::Time, reason));
            }
            times.stamps.append(&mut own.stamps);
            times.bounds.append(&mut own.bounds);
            firsts.push(times.stamps.len());
        }
        let name = match origins.len() {
            1 => origins[0].name(),
            count => format!("{} and {} more files", origins[0].name(), count - 1),
        };
        let mut files = Self {
            name,
            origins,
            firsts,
            times,
            step: None,
            fields,
        };
        files.step = files
            .shortest_interval()?
            .or(settings.fallback_step.map(Span::microseconds));
        if let Some([start, end]) = files
            .times
            .bounds
            .first()
            .filter(|[start, end]| end > start)
        {
            files.step = Some(end - start);
        }
        Ok(files)
    }

    fn shortest_interval(&self) -> Result<Option<i64>, Error> {
        let stamps = &self.times.stamps;
        let mut order: Vec<usize> = (0..stamps.len()).collect();
        order.sort_by_key(|&record| stamps[record]);
        let interval = |pair: &&[usize]| stamps[pair[1]] - stamps[pair[0]];
        match order.windows(2).min_by_key(interval) {
            Some(pair) if interval(&pair) == 0 => {
                let [(one, first), (other, second)] = [pair[0], pair[1]].map(|record| {
                    let part = self.part_of(record);
                    (self.origins[part].name(), record - self.firsts[part] + 1)
                });
                let reason = format!(
                    "its time number {second} is also time number {first} of {one}; keep one"
                );
                Err(Place::file(&other).refuse(Cause::RepeatedTime, reason))
            }
            pair => Ok(pair.as_ref().map(interval)),
        }
    }

    pub fn part_of(&self, record: usize) -> usize {
        self.firsts.partition_point(|&first| first <= record) - 1
    }

    pub fn records(&self) -> usize {
        self.times.stamps.len()
    }

    pub fn refuse(&self, cause: Cause, reason: String) -> Error {
        Place::file(&self.name).refuse(cause, reason)
    }

    pub fn field(&self, name: &str) -> Result<&Field, Error> {
        self.fields
            .iter()
            .find(|it| it.name == name)
            .ok_or_else(|| {
                let reason = format!(
                    "no variable is called `{name}`; those of series are {}",
                    names(&self.fields)
                );
                self.refuse(Cause::Column, reason)
            })
    }

    /// The variable that has a flow for each station, with a warning if it was one of several.
    pub fn flow(&self, lateral: bool) -> Result<(&Field, Option<String>), Error> {
        let mut found: Vec<&Field> = self
            .fields
            .iter()
            .filter(|it| it.station.is_some())
            .collect();
        if found.iter().any(|it| it.is_flow()) {
            found.retain(|it| it.is_flow());
        }
        let usual = if lateral { LATERAL } else { DISCHARGE };
        let is_usual = |it: &&&Field| usual.contains(&it.name.to_lowercase().as_str());
        let (all, way_out) = (
            names(found.iter().copied()),
            "name one, as in FILE:VARIABLE",
        );
        match (
            &found[..],
            &found.iter().filter(is_usual).collect::<Vec<_>>()[..],
        ) {
            ([only], _) => Ok((only, None)),
            (_, [usual]) => {
                let warning = format!(
                    "{}: `{}` is used, of {all}; to use another, {way_out}",
                    self.name, usual.name
                );
                Ok((usual, Some(warning)))
            }
            _ => Err(self.refuse(
                Cause::Column,
                format!("the flow could be any of {all}; {way_out}"),
            )),
        }
    }

    /// The time of each record of `field`, what that stands for, and any doubt of it.
    pub fn times_of(
        &self,
        field: &Field,
        settings: &Settings,
    ) -> (HeldColumns, Period, Option<String>) {
        let Times {
            epoch,
            stamps,
            bounds,
            ..
        } = &self.times;
        let has_periods = bounds.first().is_some_and(|[start, end]| end > start);
        let is_mean = field.is_volume() || field.is_mean.unwrap_or(has_periods);
        let (name, variable) = (&self.name, &field.name);
        let (mut microseconds, mut doubt) = (stamps.clone(), None);
        let period = match (is_mean, settings.period) {
            (true, _) if has_periods => {
                microseconds = bounds.iter().map(|[start, _]| *start).collect();
                let is_odd = |[start, end]: &[i64; 2]| Some(end - start) != self.step;
                let spacing = self.shortest_interval().ok().flatten();
                doubt = (bounds.iter().any(is_odd) || spacing.is_some_and(|it| Some(it) != self.step)).then(|| {
                    format!("{name}: the time bounds are not all one step long; each value of `{variable}` is taken to hold for the step in which they begin")
                });
                Period::Starting
            }
            (true, None | Some(Period::Instant)) => {
                doubt = Some(format!(
                    "{name}: its times have no bounds, so each value of `{variable}` is taken for the step that begins at its time; if it ends there, give --period ending"
                ));
                Period::Starting
            }
            (false, _) if field.is_mean.is_some() => Period::Instant,
            (_, given) => given.unwrap_or_default(),
        };
        let is_utc = *epoch == Epoch::Zoned || (*epoch == Epoch::Bare && settings.zone.is_none());
        let times = HeldColumns {
            elapsed: *epoch == Epoch::Elapsed,
            offsets_seconds: vec![0; if is_utc { stamps.len() } else { 0 }],
            step: self.step.filter(|_| stamps.len() == 1).map(Span),
            microseconds,
            ..HeldColumns::default()
        };
        (times, period, doubt)
    }
}
