//! From the text of a river file to what it says.

use std::collections::HashSet;
use std::path::Path;

use reachcast_gauges::Quantity;
use toml::de::DeTable;

use super::contents::{Node, RiverFile, Source};
use super::keys::{Entry, Keys, Lines, nearest, refusal};
use super::reading;
use crate::data::{ReadOptions, Role};
use crate::forecast::{Limit, Place};
use crate::network::{Link, Links};
use crate::{Error, ModelChoice};

/// The keys of the weather, at a gauge or for the whole river.
const WEATHER: [(&str, Role); 3] = [
    ("rain", Role::Rain),
    ("pet", Role::Evaporation),
    ("temperature", Role::Temperature),
];

/// A name within so many letters of a gauge's is taken for a slip of the pen.
const SLIP: usize = 2;

pub(super) fn river(path: &Path, bytes: &[u8]) -> Result<RiverFile, Error> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let lines = Lines::new(path.display().to_string(), bytes);
    let refuse = |byte, reason: &str| refusal(&lines.file, lines.at(byte), reason);
    let text = str::from_utf8(bytes).map_err(|cause| {
        refuse(
            cause.valid_up_to(),
            "this is not UTF-8; save the file as that",
        )
    })?;
    let table = DeTable::parse(text).map_err(|cause| {
        let reason = format!("this is not TOML: {}", cause.message());
        refuse(cause.span().map_or(0, |span| span.start), &reason)
    })?;
    let mut parser = Parser {
        folder: path.parent().unwrap_or(Path::new("")),
        river: RiverFile::default(),
        place: Place::default(),
        top: Vec::new(),
    };
    parser.river.file.clone_from(&lines.file);
    parser.whole(Keys::new(table.get_ref(), &lines))?;
    parser.check_links()?;
    Ok(parser.river)
}

struct Parser<'a> {
    folder: &'a Path,
    river: RiverFile,
    /// What the top of the file says of every gauge's.
    place: Place,
    /// The keys of the top of the file.
    top: Vec<&'static str>,
}

impl Parser<'_> {
    fn whole(&mut self, mut keys: Keys) -> Result<(), Error> {
        let mut read = reading::options(&mut keys, false)?;
        (read.step, read.ignore) = (keys.one("step")?, keys.list("ignore")?);
        self.river.read = read.clone();
        for (key, role) in WEATHER {
            self.series(keys.take(key), role, "", &read)?;
        }
        self.river.tables = self
            .files(keys.items("data"))?
            .into_iter()
            .map(Into::into)
            .collect();
        self.river.rain_forecast = self.files(keys.items("rain_forecast"))?;
        self.place = Place {
            river: keys.one("name")?,
            flow_parameter: keys.one("flow_parameter")?,
            level_parameter: keys.one("level_parameter")?,
            ..Place::default()
        };
        let (river, folder) = (&mut self.river, self.folder);
        river.name.clone_from(&self.place.river);
        river.horizon = keys.one("horizon")?;
        river.state = keys.one::<String>("state")?.map(|file| folder.join(file));
        river.max_age = keys.one("max_age")?;
        river.update = keys.one("update")?;
        river.set = keys.list("set")?;
        river.rain_error = keys.take("rain_error").map(|it| it.number()).transpose()?;
        for entry in keys.items("quantiles") {
            let level = Some(entry.number()?).filter(|it| 0.0 < *it && *it < 1.0);
            let refusal = || entry.refuse("each must be between 0 and 1; write 5 % as 0.05");
            river.quantiles.push(level.ok_or_else(refusal)?);
        }
        if let Some(entry) = keys.take("model") {
            let text = entry.text()?;
            let in_folder = folder.join(&text);
            river.model = Some(match ModelChoice::parse(&text) {
                Ok(ModelChoice::Kind(_) | ModelChoice::Auto) => text,
                Err(cause) if !in_folder.is_file() => return Err(entry.refuse(cause)),
                _ => in_folder.display().to_string(),
            });
        }
        let gauges = keys.take("gauges");
        keys.finish(&[])?;
        self.top = keys.known;
        let gauges = gauges.and_then(|entry| entry.table());
        let gauges = gauges.filter(|gauges| !gauges.left.is_empty());
        let reason = "there is no gauge; give each a table, headed as in [gauges.town]";
        let gauges = gauges.ok_or_else(|| Error::data(&self.river.file, reason))?;
        gauges
            .left
            .into_iter()
            .try_for_each(|entry| self.gauge(entry))
    }

    fn gauge(&mut self, entry: Entry) -> Result<(), Error> {
        let name = entry.key;
        let reason = "a gauge is a table, headed as in [gauges.town]";
        let keys = entry.table().filter(|_| !name.trim().is_empty());
        let mut keys = keys.ok_or_else(|| entry.refuse(reason))?;
        let read = reading::merged(&reading::options(&mut keys, false)?, &self.river.read);
        self.series(keys.take("data"), Role::Target, name, &read)?;
        let beside = [("local", Role::Inflow), ("downstream", Role::Downstream)];
        for (key, role) in beside.into_iter().chain(WEATHER) {
            self.series(keys.take(key), role, name, &read)?;
        }
        let usual = self.place.clone();
        let mut node = Node {
            name: name.to_owned(),
            place: Place {
                title: keys.one("title")?,
                location: keys.one("id")?,
                flow_parameter: keys.one("flow_parameter")?.or(usual.flow_parameter),
                level_parameter: keys.one("level_parameter")?.or(usual.level_parameter),
                river: usual.river,
            },
            ..Node::default()
        };
        let location = |node: &Node| node.place.location.clone().unwrap_or(node.name.clone());
        let own = location(&node);
        if let Some(other) = self.river.nodes.iter().find(|it| location(it) == own) {
            return Err(entry.refuse(format!(
                "its `id` is `{own}`, as that of `{}` is",
                other.name
            )));
        }
        node.request.rating = keys.one::<String>("rating")?.map(|it| self.folder.join(it));
        node.request.max_age = keys.one("max_age")?;
        node.request.future = self.files(keys.items("release"))?;
        node.request.rain_forecast = self.files(keys.items("rain_forecast"))?;
        if let Some(warnings) = keys.take("warnings") {
            (node.request.thresholds, node.warnings_line) = (limits(warnings)?, warnings.line());
        }
        self.river.nodes.push(node);

        let diversions = keys.items("diversions");
        self.link(keys, name, entry.line())?;
        for entry in diversions {
            let reason = "each is a table, as in { to = \"canal\", share = 0.2 }";
            let keys = entry
                .table()
                .filter(|it| it.left.iter().any(|it| it.key == "to"));
            self.link(
                keys.ok_or_else(|| entry.refuse(reason))?,
                name,
                entry.line(),
            )?;
        }
        Ok(())
    }

    /// Takes the keys that a row of a table of links would have, and refuses any other.
    fn link(&mut self, mut keys: Keys, from: &str, line: usize) -> Result<(), Error> {
        let to = keys.take("to");
        let mut link = Link {
            from: from.to_owned(),
            to: to.map(|entry| entry.text()).transpose()?,
            model: keys.one("model")?,
            parameters: Vec::new(),
            table: keys.one::<String>("table")?.map(|it| self.folder.join(it)),
            diversion: keys
                .one::<String>("diversion")?
                .map(|it| self.folder.join(it)),
            line: to.map_or(line, |entry| entry.line()),
        };
        for entry in keys.left.extract_if(.., |it| Links::is_parameter(it.key)) {
            link.parameters
                .push((entry.key.to_owned(), entry.number()?));
        }
        keys.known.extend(Links::parameter_names());
        keys.finish(&self.top)?;
        if link.to.is_none() && (link.model.is_some() || !link.parameters.is_empty()) {
            let reason = format!(
                "`{from}` has a model or its parameters, which are for the link that leaves it, but no `to`"
            );
            return Err(self.river.refuse(line, reason));
        }
        self.river.links.push(link);
        Ok(())
    }

    /// A series is a file, a list of the parts of one record, or a table of `data` and how to read it.
    fn series(
        &mut self,
        entry: Option<Entry>,
        role: Role,
        node: &str,
        read: &ReadOptions,
    ) -> Result<(), Error> {
        let Some(entry) = entry else { return Ok(()) };
        let (mut read, mut items) = (read.clone(), entry.items());
        if role != Role::Target {
            // What a gauge measures says nothing of the series beside it.
            (read.quantity, read.period) = (None, self.river.read.period);
        }
        if let Some(mut keys) = entry.table() {
            let is_rain = role.usual_quantity() == Quantity::Rain;
            read = reading::merged(&reading::options(&mut keys, is_rain)?, &read);
            items = keys.items("data");
            keys.finish(&[])?;
        }
        if items.is_empty() {
            return Err(entry.refuse("it names no file"));
        }
        self.river.series.push(Source {
            header: Source::header(role, node),
            parts: self.files(items)?,
            read,
            line: entry.line(),
        });
        Ok(())
    }

    /// Each `FILE[:COLUMN]` of the entries, some of which may be joined by `+` as in a flag.
    fn files(&self, entries: Vec<Entry>) -> Result<Vec<String>, Error> {
        let mut all = Vec::new();
        for entry in entries {
            let (text, mut start) = (entry.text()?, 0);
            let begins_file = |rest: &str| {
                let ends = rest.match_indices([':', '+']).map(|mark| mark.0);
                let mut ends = ends.chain([rest.len()]).filter(|end| *end > 0);
                ends.any(|end| self.folder.join(&rest[..end]).exists())
            };
            let joints = text.match_indices('+').map(|mark| mark.0);
            for end in joints
                .filter(|at| begins_file(&text[at + 1..]))
                .chain([text.len()])
            {
                all.push(self.folder.join(&text[start..end]).display().to_string());
                start = end + 1;
            }
        }
        Ok(all)
    }

    /// Refuses a `to` that is most likely misspelt, and gives a gauge on its own a link.
    fn check_links(&mut self) -> Result<(), Error> {
        let river = &mut self.river;
        let names: HashSet<&str> = river.nodes.iter().map(|node| node.name.as_str()).collect();
        let ends = river
            .links
            .iter()
            .filter_map(|it| Some([it.from.clone(), it.to.clone()?]));
        let joined: HashSet<String> = ends.flatten().collect();
        for link in &river.links {
            let Some(to) = link.to.as_deref().filter(|to| !names.contains(to)) else {
                continue;
            };
            let others = names.iter().copied().filter(|name| *name != link.from);
            let is_meant = |name: &&str| {
                let slips = strsim::damerau_levenshtein(&name.to_lowercase(), &to.to_lowercase());
                !joined.contains(*name) || slips <= SLIP
            };
            if let Some(name) = nearest(to, others.filter(is_meant)) {
                let reason = format!(
                    "there is no gauge `{to}`; the nearest is `{name}`. For a junction, add an empty [gauges.{to}]"
                );
                return Err(river.refuse(link.line, reason));
            }
        }
        // A network has no node without a link.
        for link in river
            .links
            .iter_mut()
            .filter(|it| !joined.contains(&it.from))
        {
            link.to = Some(format!("below {}", link.from));
            link.model = Some("none".to_owned());
        }
        Ok(())
    }
}

/// Warning levels by their names, or a list of them.
fn limits(entry: Entry) -> Result<Vec<Limit>, Error> {
    let limit = |entry: &Entry| {
        let limit = Some(entry.parsed::<Limit>()?).filter(|it| it.value.is_finite());
        limit.ok_or_else(|| entry.refuse("it must be a finite number"))
    };
    match entry.table() {
        Some(keys) => (keys.left.iter().map(|it| Ok(limit(it)?.named(it.key)))).collect(),
        None => entry.items().iter().map(limit).collect(),
    }
}
