//! The whole of `reachcast route`: from files and a model's name to one flood or several.

use std::path::Path;

use rayon::prelude::*;
use reachcast_gauges::{GaugeFile, Quantity, Series, Table};
use reachcast_models::Kind;

use super::{Options, ROUTED, Routing, Several, choice, run};
use crate::data::{Files, Needs, Purpose, Reach, ReachSource, Role};
use crate::storms::{StormModel, rain_and_flow};
use crate::{Error, ModelChoice, ModelFile, Setting, files};

/// Routes each DATA file of `source`, or with [`Options::each`] each of its columns, as a flood.
///
/// `model` is a model file, a kind whose parameters are in the options, or `storm` for a catchment
/// as [`StormModel::ungauged`] describes it. The files are read as `source` says.
///
/// # Errors
/// As [`ReachSource::read`], [`model_for`](super::model_for), [`run`] and [`StormModel::route_file`].
pub fn from_source(source: &ReachSource, model: &str, options: &Options) -> Result<Routing, Error> {
    let has_area = options
        .set
        .iter()
        .any(|setting| setting.name() == "area_km2");
    let options = &read_like(source, options);
    if model.eq_ignore_ascii_case("storm") || (model == "nash" && has_area) {
        let (set, settings) = (
            Setting::values(&options.set, "set")?,
            options.read.settings()?,
        );
        let catchment = StormModel::ungauged(&set, options.table.as_deref(), &settings)?;
        return storms(source, &catchment, options);
    }
    match ModelChoice::parse(model)? {
        ModelChoice::File(path) => from_saved(source, &files::read_text(path)?, path, options),
        choice => reaches(
            source,
            choice == ModelChoice::Kind(Kind::RUNOFF),
            options,
            |reach| choice::named(reach, model, options),
        ),
    }
}

/// The same with the `text` of a model's file. `path` is for messages.
#[doc(hidden)]
pub fn from_saved(
    source: &ReachSource,
    text: &str,
    path: &Path,
    options: &Options,
) -> Result<Routing, Error> {
    if options.table.is_some() {
        return Err(choice::stray_table());
    }
    let options = &read_like(source, options);
    match &*files::kind_of(text, path)? {
        "storm" => storms(source, &StormModel::checked(text, path)?, options),
        _ => {
            let file = ModelFile::from_text(text, path)?;
            reaches(source, file.model.kind() == Kind::RUNOFF, options, |_| {
                Ok(file)
            })
        }
    }
}

fn read_like(source: &ReachSource, options: &Options) -> Options {
    Options {
        read: source.read.clone(),
        ..options.clone()
    }
}

/// `model` sees the first flood only, so that all pass through the same.
fn reaches(
    source: &ReachSource,
    needs_rain: bool,
    options: &Options,
    model: impl FnOnce(&Reach) -> Result<ModelFile, Error>,
) -> Result<Routing, Error> {
    let (mut floods, mut warnings) = (Vec::new(), Vec::new());
    for path in (0..source.data.len().max(1)).map(|place| source.data.get(place)) {
        let mut one = source.clone();
        one.data = Vec::from_iter(path.cloned());
        match options.each {
            true if needs_rain => {
                return Err(Error::usage(
                    "each",
                    "is not for a runoff model; give a DATA file for each record",
                ));
            }
            false if needs_rain => floods.push(one.read_one_for(&Needs::runoff())?),
            true => floods.extend(columns_as_floods(&one, &mut warnings)?),
            false => floods.push(one.read_one()?),
        }
    }
    let file = model(&floods[0])?;
    let unit = floods[0].unit();
    if let Some(other) = floods.iter().find(|flood| flood.unit() != unit) {
        let reason = format!(
            "its flows are in {}, but those of {} in {unit}; state the same unit in each, or give --unit",
            other.unit(),
            floods[0].name()
        );
        return Err(Error::data(other.name(), reason));
    }
    let route = |reach: &Reach| Ok(Routing::Reach(Box::new(run(reach, &file, options)?)));
    gathered(floods.par_iter().map(route).collect(), warnings, options)
}

/// The columns that `--inflow` names; or else the `routed_<name>` of an earlier run in DATA, or its
/// `inflow_<name>`, or all its flows.
fn columns_as_floods(
    source: &ReachSource,
    warnings: &mut Vec<String>,
) -> Result<Vec<Reach>, Error> {
    let data = source
        .data
        .first()
        .map(|path| source.read.open(path))
        .transpose()?;
    let routed = |header: &str| Some(header.strip_prefix(ROUTED)?.strip_prefix('_')?.to_owned());
    let is_result = data
        .iter()
        .flat_map(GaugeFile::series)
        .any(|one| routed(one.name()).is_some());
    let flood_name = |header: &str| {
        if is_result {
            routed(header)
        } else {
            short_name(header, Role::Inflow)
        }
    };
    let is_usual = |one: &Series| flood_name(one.name()).is_some();
    let series = chosen(
        source,
        data.as_ref(),
        &source.inflow,
        Quantity::Flow,
        is_usual,
    )?;
    let mut floods = Vec::new();
    for (name, one) in series {
        let table = source.read.join(&[one.flow()?.renamed("inflow")])?;
        warnings.extend(
            table
                .warnings()
                .iter()
                .filter(|text| !warnings.contains(text))
                .cloned()
                .collect::<Vec<_>>(),
        );
        // Floods of several durations leave the shorter columns empty at the foot.
        let last = table.columns()[0]
            .values()
            .iter()
            .rposition(|flow| !flow.is_nan());
        let mut flood = Table::new(
            table
                .axis()
                .slice(0..last.map_or(usize::MAX, |row| row + 1)),
        );
        flood.push(table.columns()[0].slice(0..flood.axis().len()))?;
        let name = flood_name(&name).unwrap_or(name);
        floods.push(Reach::from_table(name, flood, vec!["inflow".to_owned()])?);
    }
    Ok(floods)
}

/// What follows `inflow_` or `rain_mm_` in the header of a series in this role.
fn short_name(header: &str, role: Role) -> Option<String> {
    let purpose = Purpose::of(header, false).filter(|purpose| purpose.role == role)?;
    Some(
        if purpose.name.is_empty() {
            header
        } else {
            purpose.name
        }
        .to_owned(),
    )
}

/// The series that are `named`, or else those of `data` that are `usual`, or else all that may be
/// of this quantity. Each comes with its name.
fn chosen(
    source: &ReachSource,
    data: Option<&GaugeFile>,
    named: &[String],
    quantity: Quantity,
    usual: impl Fn(&Series) -> bool,
) -> Result<Vec<(String, Series)>, Error> {
    let Some(data) = data.filter(|_| named.is_empty()) else {
        return named_series(source, data, named, quantity);
    };
    // Names such as `T100` and `10y` would elsewhere suggest a temperature or a year. A numbered
    // column that truly is something else is refused when it is read, not left out in silence.
    let is_numbered = |one: &Series| one.name().contains(|c: char| c.is_ascii_digit());
    let is_possible =
        |one: &&Series| one.may_be(quantity) || (is_numbered(one) && !one.is_remark());
    let possible = || data.series().iter().filter(is_possible);
    let has_usual = possible().any(&usual);
    let taken = possible().filter(|one| !has_usual || usual(one));
    let taken = Vec::from_iter(taken.map(|one| (one.name().to_owned(), one.clone())));
    if taken.is_empty() {
        return Err(data
            .lacks(&format!("no column holds a {quantity}"), "")
            .into());
    }
    Ok(taken)
}

fn named_series(
    source: &ReachSource,
    data: Option<&GaugeFile>,
    named: &[String],
    quantity: Quantity,
) -> Result<Vec<(String, Series)>, Error> {
    if named.is_empty() {
        return Err(Error::usage("each", "needs DATA"));
    }
    let settings = source.read.settings()?;
    let mut files = Files::new(&settings);
    let one = |text: &String| {
        let found = files.select(text, data, quantity)?;
        let stem = found
            .stem
            .as_ref()
            .filter(|stem| named.iter().filter(|other| other.contains(*stem)).count() == 1);
        let name = found
            .name
            .as_ref()
            .or(stem)
            .map_or(found.series.name(), String::as_str);
        Ok((name.to_owned(), found.taken_as(quantity)?))
    };
    named.iter().map(one).collect()
}

fn storms(source: &ReachSource, model: &StormModel, options: &Options) -> Result<Routing, Error> {
    if source.data.is_empty() && source.rain.is_empty() {
        return Err(Error::usage(
            "model",
            "a catchment's model needs a DATA file with a column `rain_mm`",
        ));
    }
    if source.rain.len() > 1 && !options.each {
        return Err(Error::usage(
            "rain",
            "a storm model takes one rain, or with --each a storm from each",
        ));
    }
    let mut floods = Vec::new();
    for path in (0..source.data.len().max(1)).map(|place| source.data.get(place)) {
        let data = path.map(|path| source.read.open(path)).transpose()?;
        if let Some(data) = data
            .as_ref()
            .filter(|_| source.rain.is_empty() && !options.each)
        {
            let (rain, flow) = rain_and_flow(data)?;
            floods.push(model.route_series(data.name(), &rain, flow.as_ref(), options));
            continue;
        }
        let is_rain = |one: &Series| short_name(one.name(), Role::Rain).is_some();
        for (name, rain) in chosen(source, data.as_ref(), &source.rain, Quantity::Rain, is_rain)? {
            let name = match options.each {
                true => short_name(&name, Role::Rain).unwrap_or(name),
                false => rain.file().to_owned(),
            };
            floods.push(model.route_series(&name, &rain, None, options));
        }
    }
    let floods = floods
        .into_iter()
        .map(|flood| Ok(Routing::Storm(Box::new(flood?))));
    gathered(floods.collect(), Vec::new(), options)
}

fn gathered(
    floods: Vec<Result<Routing, Error>>,
    warnings: Vec<String>,
    options: &Options,
) -> Result<Routing, Error> {
    let mut floods = floods.into_iter().collect::<Result<Vec<_>, _>>()?;
    match floods.len() {
        1 if !options.each => Ok(floods.remove(0)),
        _ => Ok(Routing::Several(Box::new(Several::of(floods, warnings)?))),
    }
}
