//! A simulated series against an observed one, paired by time.

use std::path::PathBuf;

use reachcast_gauges::{Axis, Column, GaugeFile, Quantity, Series, Span, Table};
use reachcast_metrics::Scores;
use serde::Serialize;

use crate::Error;
use crate::data::{Chosen, Files, Needs, ReadOptions, Role, combine};
use crate::network::river_file::Described;
use crate::warning::texts;

/// Which two series to compare.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct Options {
    /// Table with a time column and both series; - is standard input
    #[cfg_attr(feature = "frontends", arg(value_name = "DATA"))]
    pub data: Option<PathBuf>,
    /// The observations: a column of DATA, or `FILE[:COLUMN]` (default: observed, outflow or level)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub observed: Option<String>,
    /// The simulation: a column of DATA, or `FILE[:COLUMN]` (default: simulated, or routed)
    #[cfg_attr(feature = "frontends", arg(long, value_name = "COLUMN|FILE"))]
    pub simulated: Option<String>,
    /// Leave so much of the start unscored, such as 48h
    #[cfg_attr(feature = "frontends", arg(long, value_name = "DURATION"))]
    pub warm_up: Option<Span>,
    /// How to read the files.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub read: ReadOptions,
}

/// The result of [`run`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The scores, in `unit`.
    #[serde(flatten)]
    pub scores: Scores,
    /// The unit of the observations.
    pub unit: String,
    /// The first time that was scored.
    pub first_time: String,
    /// The last time that was scored.
    pub last_time: String,
    /// What was assumed or left out, and why a score has no value.
    pub warnings: Vec<String>,
    /// The columns `observed` and `simulated` after the warm-up, to draw.
    #[serde(skip)]
    pub series: Table,
}

/// Reads the two series and scores them.
///
/// # Errors
/// [`Error::Usage`] if one is not named, [`Error::Gauges`] for a faulty file, or as [`compare`].
pub fn run(options: &Options) -> Result<Score, Error> {
    // A single pair has the same scores at any step.
    let needs = Needs::routing().fallback_step(Some(Span::from_hours(1.0)?));
    let settings = needs.settings(&options.read)?;
    let mut files = Files::new(&settings);
    let river = Described::among(options.data.as_slice(), &options.read)?;
    let data = options
        .data
        .as_ref()
        .filter(|_| river.is_none())
        .map(|path| files.open(path));
    let data = data.transpose()?;
    let mut find = |text: &Option<String>, option, usual: &[&str], quantity| {
        let gauge = river
            .as_ref()
            .map(|river| river.gauge(option, text.as_deref()));
        let parts = match (
            text,
            gauge.filter(|it| option == "observed" || text.is_some() && it.is_ok()),
        ) {
            (_, Some(gauge)) => gauge?.parts.clone(),
            (Some(text), _) => files.select(text, data.as_ref(), quantity)?.into_parts(),
            (None, _) => vec![by_default(data.as_ref(), option, usual)?],
        };
        Ok::<_, Error>(Chosen::of_parts(Role::Target, option, parts).headed(option))
    };
    let observed = find(
        &options.observed,
        "observed",
        &["outflow", "level"],
        Quantity::Flow,
    )?;
    let simulated = find(
        &options.simulated,
        "simulated",
        &["routed"],
        observed.quantity(),
    )?;
    let record = match [&observed, &simulated].map(Chosen::file) {
        [one, other] if one == other => one.to_owned(),
        [one, other] => format!("{one} and {other}"),
    };
    let is_level = [&observed, &simulated]
        .iter()
        .any(|one| one.quantity() == Quantity::Level);
    // Times are written as the last series writes them.
    let pair = [simulated, observed].map(|one| if is_level { one.expecting_level() } else { one });
    let combined = combine(&pair, &options.read, &needs)?;
    let [simulated, observed] = [0, 1].map(|at| combined.gauges[at].original());
    let warm_up = options.warm_up.unwrap_or_default();
    let mut score = compare(&record, &combined.axis, observed, simulated, warm_up)?;
    score.warnings.extend(texts(combined.warnings));
    Ok(score)
}

fn by_default(
    data: Option<&GaugeFile>,
    option: &'static str,
    usual: &[&str],
) -> Result<Series, Error> {
    let mut names = [option].into_iter().chain(usual.iter().copied());
    match names.find_map(|name| data?.find(name).transpose()) {
        Some(series) => Ok(series?.clone()),
        None => Err(Error::usage(option, "name a column of DATA, or a file")),
    }
}

/// Scores two columns on one axis, in the unit of `observed`. `record` is for messages.
///
/// # Errors
/// [`Error::Data`] if they are of different quantities or no time after the warm-up has both values, and [`Error::Gauges`] if a column
/// is not as long as the axis.
///
/// # Examples
/// ```
/// use reachcast::gauges::{Axis, Column, Span};
///
/// let observed = Column::new("observed", vec![10.0, 20.0, 30.0]);
/// let simulated = Column::new("simulated", vec![11.0, 22.0, 33.0]);
/// let axis = Axis::elapsed(1.0, 3)?;
/// let score = reachcast::score::compare("weir", &axis, &observed, &simulated, Span::ZERO)?;
/// assert_eq!(score.scores.pbias, Some(10.0));
/// # Ok::<(), reachcast::Error>(())
/// ```
pub fn compare(
    record: &str,
    axis: &Axis,
    observed: &Column,
    simulated: &Column,
    warm_up: Span,
) -> Result<Score, Error> {
    // A column that states no quantity is a flow in m³/s.
    let [observed, simulated] =
        [observed, simulated].map(|it| it.in_unit(it.unit().unwrap_or_default()));
    let (quantity, other) = (observed.quantity(), simulated.quantity());
    let Some(unit) = observed.measured_in().filter(|_| quantity == other) else {
        let reason = format!("a simulated {other} cannot be scored against an observed {quantity}");
        return Err(Error::data(record, reason));
    };
    let mut whole = Table::new(axis.clone());
    whole.push(observed.renamed("observed"))?;
    whole.push(simulated.converted(unit).renamed("simulated"))?;
    let skipped =
        (warm_up.microseconds() as u64).div_ceil(axis.step().microseconds() as u64) as usize;
    let series = if skipped == 0 {
        whole.clone()
    } else {
        whole.slice(skipped..axis.len())
    };
    let [observed, simulated] = [0, 1].map(|at| series.columns()[at].values());
    let label = |index: usize| series.axis().label(index as i64);
    let mut shared =
        (0..observed.len()).filter(|at| !observed[*at].is_nan() && !simulated[*at].is_nan());
    let Some(first) = shared.next() else {
        let after = if skipped > 0 {
            format!(" after the warm-up of {warm_up}")
        } else {
            String::new()
        };
        let [observed, simulated] = [0, 1].map(|at| period(axis, whole.columns()[at].values()));
        let reason = format!(
            "nothing is left to score: no time{after} has both values; observed are {observed}, and simulated {simulated}"
        );
        return Err(Error::data(record, reason));
    };
    let scores = Scores::new(observed, simulated, axis.step_hours())?;
    let datum = (quantity == Quantity::Level).then(|| {
        "these are levels, so KGE, the bias and the peak error depend on the gauge's zero; RMSE and NSE do not".to_owned()
    });
    let unsimulated = scores.first_not_simulated.map(|index| match scores.not_simulated {
        1 => format!("{} is observed but not simulated, and is in no score", label(index)),
        count => format!("{count} times are observed but not simulated, and are in no score; the first is {}", label(index)),
    });
    let undefined = scores
        .undefined
        .iter()
        .map(|(name, reason)| format!("{name} is undefined: {reason}"));
    Ok(Score {
        unit: unit.name().to_owned(),
        first_time: label(first),
        last_time: label(shared.next_back().unwrap_or(first)),
        warnings: unsimulated
            .into_iter()
            .chain(undefined)
            .chain(datum)
            .collect(),
        scores,
        series,
    })
}

fn period(axis: &Axis, values: &[f64]) -> String {
    let present = |value: &f64| !value.is_nan();
    match values
        .iter()
        .position(present)
        .zip(values.iter().rposition(present))
    {
        Some((first, last)) => format!(
            "{} to {}",
            axis.label(first as i64),
            axis.label(last as i64)
        ),
        None => "no times at all".to_owned(),
    }
}
