//! Writing a first river file from gauge files and a table of links.
//!
//! ```no_run
//! let mut options = reachcast::init::Options::default();
//! options.files = vec!["links.csv".into(), "gauges/".into()];
//! print!("{}", reachcast::init::run(&options)?.text);
//! # Ok::<(), reachcast::Error>(())
//! ```

use std::path::{Path, PathBuf};

use reachcast_gauges::{GaugeFile, Quantity, RatingTable, Series, TextTable, listing};
use serde::Serialize;

use crate::Error;
use crate::data::{Purpose, ReadOptions, Role, files_in, stem};
use crate::network::Links;
use crate::text::four_digits;

/// What to describe.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "frontends", derive(serde::Deserialize), serde(default))]
#[cfg_attr(feature = "frontends", derive(clap::Args), command(about = None, long_about = None), group(skip))]
#[non_exhaustive]
pub struct Options {
    /// Gauge files, folders of them, ratings, and a table of links with the columns from and to
    #[cfg_attr(feature = "frontends", arg(value_name = "FILE", required = true))]
    pub files: Vec<PathBuf>,
    /// The river's name
    #[cfg_attr(feature = "frontends", arg(long))]
    pub name: Option<String>,
    /// Write this new file, with paths that are relative to it
    #[cfg_attr(feature = "frontends", arg(short, long, value_name = "FILE.toml"))]
    pub output: Option<PathBuf>,
    /// How to read the files. The river file keeps it.
    #[cfg_attr(feature = "frontends", serde(flatten), command(flatten))]
    pub read: ReadOptions,
}

/// The result of [`run`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Draft {
    /// The river file.
    pub text: String,
    /// What was left out, and what is left to fill in.
    pub warnings: Vec<String>,
}

const HEADING: &str = "\
# A river for reachcast: `reachcast forecast THIS_FILE`. Paths are relative to this file, and flags override it.
";
const OF_RUNS: &str = r#"horizon = "24h"
# state = "state.json"     # keeps the fitted forecasters and the river from run to run
# max_age = "3h"           # older readings make the forecast blind, and the run fail
"#;

/// What a gauge is offered unless it has that key.
const OFFERED: [(&str, &str); 4] = [
    ("title", r#""..."            # its name in the bulletin"#),
    ("to", r#""..."               # the next gauge downstream"#),
    ("rating", r#""rating.csv"    # stage and flow"#),
    (
        "warnings",
        r#"{ minor = 400, major = "5.5 m" }    # in the gauge's unit, or with their own"#,
    ),
];

/// Describes the `files`, and writes the `output` if one is named.
///
/// # Errors
/// [`Error::Usage`] if the output exists or is no `.toml`, or no file holds a gauge or a link;
/// [`Error::Io`]; and as [`Links::read`].
pub fn run(options: &Options) -> Result<Draft, Error> {
    let output = options
        .output
        .as_deref()
        .filter(|path| *path != Path::new("-"));
    if output.is_some_and(|path| !super::is_river_file(path)) {
        return Err(Error::usage(
            "output",
            "the name of a river file ends in .toml",
        ));
    } else if let Some(path) = output.filter(|path| path.exists()) {
        let reason = format!(
            "`{}` exists, and would be lost; choose another name",
            path.display()
        );
        return Err(Error::usage("output", reason));
    }
    let mut river = Survey {
        folder: output.and_then(Path::parent).unwrap_or(Path::new("")),
        read: &options.read,
        sections: Vec::new(),
        warnings: Vec::new(),
        has_links: false,
    };
    let mut files = Vec::new();
    for path in &options.files {
        path.metadata().map_err(|cause| Error::io(path, cause))?;
        files.extend(if path.is_dir() {
            files_in(path)?
        } else {
            vec![path.clone()]
        });
    }
    let (mut others, mut ratings) = (Vec::new(), Vec::new());
    for path in files.iter().filter(|path| !super::is_river_file(path)) {
        let is_links = |table: &TextTable| table.find("from").and(table.find("to")).is_some();
        match options.read.open(path) {
            Ok(file) => others.push((path, file)),
            Err(refusal) => match TextTable::open(path).ok().filter(is_links) {
                Some(table) => river.add_links(path, &table)?,
                None => ratings.push((path, refusal)),
            },
        }
    }
    for (path, file) in &others {
        river.add_file(path, file);
    }
    for (path, refusal) in ratings {
        match RatingTable::open(path, &options.read.settings()?) {
            Ok(_) => river.add_rating(path),
            Err(_) => river
                .warnings
                .push(format!("a file is left out: {refusal}")),
        }
    }
    let draft = river.finish(options.name.as_deref())?;
    output.map_or(Ok(()), |path| crate::files::write_text(path, &draft.text))?;
    Ok(draft)
}

/// The keys of one gauge, or of the whole river if it has no name.
#[derive(Default)]
struct Section {
    name: String,
    /// Each with its value in TOML, and any comment.
    keys: Vec<(String, String)>,
}

impl Section {
    fn has(&self, key: &str) -> bool {
        self.keys.iter().any(|(own, _)| own == key)
    }

    fn lines(&self) -> String {
        let lines = self
            .keys
            .iter()
            .map(|(key, value)| format!("{key} = {value}\n"));
        lines.collect()
    }
}

struct Survey<'a> {
    folder: &'a Path,
    read: &'a ReadOptions,
    sections: Vec<Section>,
    warnings: Vec<String>,
    has_links: bool,
}

impl Survey<'_> {
    fn section(&mut self, name: &str) -> &mut Section {
        let known = self.sections.iter().position(|it| it.name == name);
        let at = known.unwrap_or_else(|| {
            let (name, keys) = (name.to_owned(), Vec::new());
            self.sections.push(Section { name, keys });
            self.sections.len() - 1
        });
        &mut self.sections[at]
    }

    fn knows(&self, name: &str) -> bool {
        self.sections.iter().any(|it| it.name == name)
    }

    /// A path as seen from the river file.
    fn relative(&self, path: &Path) -> String {
        let whole = |path: &Path| Path::new(".").join(path).canonicalize().ok();
        // The file itself may be a link to the newest of a feed.
        let parent = path.parent().and_then(whole);
        let (Some(parent), Some(folder), Some(name)) =
            (parent, whole(self.folder), path.file_name())
        else {
            return path.display().to_string();
        };
        let pairs = parent.components().zip(folder.components());
        let shared = pairs.take_while(|(a, b)| a == b).count();
        let ups = folder.components().skip(shared).map(|_| "..".as_ref());
        let downs = parent.components().skip(shared).map(|it| it.as_os_str());
        let path: PathBuf = match shared {
            0 | 1 => parent.join(name),
            _ => ups.chain(downs).chain([name]).collect(),
        };
        path.display().to_string()
    }

    fn add_links(&mut self, path: &Path, table: &TextTable) -> Result<(), Error> {
        self.warnings.extend(Links::read(path)?.warnings);
        let (from, to, beside) = (
            table.get("from")?,
            table.get("to")?,
            path.with_file_name(""),
        );
        let mut rows = Vec::new();
        for row in 0..table.len() {
            let mut keys = Vec::new();
            for (column, header) in table.headers().iter().enumerate() {
                let (key, cell) = (header.to_lowercase(), table.cell(row, column));
                let number = cell.replace(',', ".").parse::<f64>().ok();
                let value = match (key.as_str(), number.filter(|it| it.is_finite())) {
                    _ if cell.is_empty() => continue,
                    ("to" | "model", _) => quoted(cell),
                    ("table" | "diversion", _) => quoted(&self.relative(&beside.join(cell))),
                    (key, Some(number)) if Links::is_parameter(key) => format!("{number:?}"),
                    _ => continue,
                };
                keys.push((key, value));
            }
            rows.push(Section {
                name: table.cell(row, from).to_owned(),
                keys,
            });
            self.section(table.cell(row, from));
        }
        for row in (0..table.len()).filter(|&row| !table.cell(row, to).is_empty()) {
            self.section(table.cell(row, to));
        }
        rows.retain(|row| row.has("to"));
        rows.sort_by_key(|row| row.has("share") || row.has("diversion"));
        for section in &mut self.sections {
            let mut own = rows.iter().filter(|row| row.name == section.name);
            section
                .keys
                .extend(own.next().into_iter().flat_map(|it| it.keys.clone()));
            let inline =
                |row: &Section| format!("{{ {} }}", row.lines().trim().replace('\n', ", "));
            let arms: Vec<String> = own.map(inline).collect();
            let value = format!("[{}]", arms.join(", "));
            (section.keys).extend((!arms.is_empty()).then(|| ("diversions".to_owned(), value)));
        }
        self.has_links = true;
        Ok(())
    }

    fn add_file(&mut self, path: &Path, file: &GaugeFile) {
        let purposes = || file.series().iter().filter_map(Purpose::of_series);
        let is_reach = purposes().any(|it| it.role.is_upstream())
            && purposes().any(|it| it.role == Role::Target);
        let (own, main) = (stem(path), file.gauge().ok());
        let mut stations = file.series().iter().filter_map(Series::station);
        let has_stations = stations
            .next()
            .is_some_and(|first| stations.any(|it| it != first));
        let is_numbers = |series: &&Series| !series.is_text() && !series.is_remark();
        for series in file.series().iter().filter(is_numbers) {
            let is_main = main.is_some_and(|main| std::ptr::eq(main, series));
            let station = series.station().filter(|it| has_stations || self.knows(it));
            let of_file = Purpose::of(&own, false).filter(|it| it.role.is_weather());
            let local = series.name().strip_prefix("local_");
            let is_at_gauge = is_reach || main.is_some() || self.knows(&own);
            let gauge = station.unwrap_or(if is_at_gauge { &own } else { "" });
            let is_river = series.may_be(Quantity::Flow) || series.may_be(Quantity::Level);
            let (node, role) = match (Purpose::of_series(series), local, of_file) {
                _ if self.knows(series.name()) && !is_reach => (series.name(), Role::Target),
                (_, Some(node), _) => (node, Role::Inflow),
                (Some(it), ..) if it.role.is_upstream() && is_reach => {
                    self.section(it.name)
                        .keys
                        .push(("to".to_owned(), quoted(&own)));
                    (it.name, Role::Target)
                }
                (.., Some(it)) if file.series().len() == 1 => (it.name, it.role),
                (Some(it), ..) if it.role == Role::Target && !is_reach && !is_main => continue,
                (Some(it), ..) if !it.role.is_upstream() && (it.name.is_empty() || is_reach) => {
                    (gauge, it.role)
                }
                (Some(it), ..) if !it.role.is_upstream() => (it.name, it.role),
                _ if series.quantity() == Quantity::Rain => (gauge, Role::Rain),
                _ if is_reach || !is_river => continue,
                _ if station.is_some() || is_main => (gauge, Role::Target),
                _ if main.is_none() => (series.name(), Role::Target),
                _ => continue,
            };
            // A station's name stands for its discharge, or else its level.
            let best = station.and_then(|it| file.find(it).ok().flatten());
            if role != Role::Target || best.is_none_or(|best| std::ptr::eq(best, series)) {
                self.add_series(node, role, path, series, is_main);
            }
        }
    }

    fn add_series(&mut self, node: &str, role: Role, path: &Path, series: &Series, is_main: bool) {
        let key = match role {
            Role::Inflow => "local",
            Role::Downstream => "downstream",
            Role::Rain => "rain",
            Role::Evaporation => "pet",
            Role::Temperature => "temperature",
            Role::Target | Role::UpstreamLevel => "data",
        };
        let mut text = self.relative(path);
        if !(is_main && role == Role::Target) {
            text = format!("{text}:{}", series.id());
        }
        let is_stray = !node.is_empty() && self.has_links && !self.knows(node);
        if is_stray || self.section(node).has(key) {
            let why = if is_stray {
                "no link has the node"
            } else {
                "there is another for"
            };
            self.warnings
                .push(format!("{text} is left out: {why} `{node}`"));
            return;
        }
        let about = self.about(series).filter(|_| role == Role::Target);
        let value = quoted(&text) + &about.unwrap_or_default();
        self.section(node).keys.insert(0, (key.to_owned(), value));
    }

    /// A comment that helps to check the unit, and to choose warning levels.
    fn about(&self, series: &Series) -> Option<String> {
        let quantity = Some(series.quantity()).filter(|it| *it == Quantity::Level);
        let series = series.taken_as(quantity.unwrap_or(Quantity::Flow)).ok()?;
        let table = reachcast_gauges::join(&[series], &self.read.settings().ok()?).ok()?;
        let (column, axis) = (table.columns().first()?, table.axis());
        let highest = column.values().iter().copied().reduce(f64::max)?;
        let assumed = if column.is_unit_stated() {
            ""
        } else {
            " (assumed: give `unit`)"
        };
        Some(format!(
            "    # {} every {}, up to {} {}{assumed}",
            column.quantity(),
            axis.step(),
            four_digits(highest),
            column.measured_in()?
        ))
    }

    /// A rating is of the gauge whose name is in its file's.
    fn add_rating(&mut self, path: &Path) {
        let (own, text) = (stem(path), self.relative(path));
        let is_meant =
            |it: &&mut Section| it.has("data") && own.contains(&it.name) && !it.has("rating");
        match (self.sections.iter_mut().filter(is_meant)).max_by_key(|it| it.name.len()) {
            Some(section) => section.keys.push(("rating".to_owned(), quoted(&text))),
            None => (self.warnings).push(format!(
                "{text} is a rating; give it to its gauge as `rating`"
            )),
        }
    }

    fn finish(mut self, name: Option<&str>) -> Result<Draft, Error> {
        let name = name.map_or("# name = \"...\"\n".to_owned(), |it| {
            format!("name = {}\n", quoted(it))
        });
        let (reading, weather) = (reader_keys(self.read), self.section("").lines());
        let mut text = format!("{HEADING}{name}{OF_RUNS}{reading}{weather}");
        self.sections.retain(|section| !section.name.is_empty());
        if self.sections.is_empty() {
            let said = self
                .warnings
                .first()
                .map_or(String::new(), |it| format!("; {it}"));
            return Err(Error::data(
                "the files",
                format!("none holds a gauge or a link{said}"),
            ));
        }
        for section in &self.sections {
            let is_bare = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
            let key = Some(section.name.clone()).filter(|name| name.chars().all(is_bare));
            text += &format!(
                "\n[gauges.{}]\n{}",
                key.unwrap_or(quoted(&section.name)),
                section.lines()
            );
            let offered = OFFERED.iter().filter(|(key, _)| !section.has(key));
            text.extend(offered.map(|(key, value)| format!("# {key} = {value}\n")));
        }
        let ends: Vec<&str> = (self.sections.iter().filter(|it| !it.has("to")))
            .map(|it| it.name.as_str())
            .collect();
        if ends.len() > 1 && !self.has_links {
            let ends = listing(ends);
            (self.warnings).push(format!("the files do not say where the water of {ends} goes; give each but the last its `to`"));
        }
        Ok(Draft {
            text,
            warnings: self.warnings,
        })
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The flags for reading, as lines of the file.
fn reader_keys(read: &ReadOptions) -> String {
    fn one(value: Option<impl ToString>) -> Option<String> {
        value.map(|value| quoted(&value.to_string()))
    }
    fn list(values: &[impl ToString]) -> Option<String> {
        let all: Vec<String> = values.iter().map(|it| quoted(&it.to_string())).collect();
        (!all.is_empty()).then(|| format!("[{}]", all.join(", ")))
    }
    let keys = [
        ("zone", one(read.zone.as_ref())),
        ("time_columns", list(&read.time_columns)),
        ("time_format", one(read.time_format.as_ref())),
        ("header_line", read.header_line.map(|it| it.to_string())),
        ("date_order", one(read.date_order)),
        ("decimal", one(read.decimal)),
        ("unit", one(read.unit)),
        ("level_unit", one(read.level_unit)),
        ("rain_unit", one(read.rain_unit)),
        (
            "running_total",
            read.running_total.then(|| "true".to_owned()),
        ),
        ("quantity", one(read.quantity)),
        ("period", one(read.period)),
        ("missing", list(&read.missing)),
        ("step", one(read.step)),
        ("ignore", list(&read.ignore)),
    ];
    let line = |(key, value): (&str, Option<String>)| Some(format!("{key} = {}\n", value?));
    keys.into_iter().filter_map(line).collect()
}
