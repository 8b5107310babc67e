//! The columns of a table without times, by the words and the units of their headers.

use reachcast_gauges::TextTable;

use crate::Error;

/// A column, and what its header says beside its name.
pub(crate) struct Headed<'a> {
    table: &'a TextTable,
    pub(crate) place: usize,
    /// In lower case with plain digits, and empty if the header has none.
    pub(crate) unit: String,
}

impl<'a> Headed<'a> {
    /// The one column whose name has any of `words`. Its unit is what stands in brackets, or else
    /// what follows the last such word.
    pub(crate) fn find(table: &'a TextTable, words: &[&str]) -> Result<Option<Self>, Error> {
        let headers = table.headers().iter().enumerate();
        let mut found = headers.filter_map(|(place, header)| {
            let unit = unit_after(header, words)?;
            Some(Self { table, place, unit })
        });
        match (found.next(), found.next()) {
            (Some(one), Some(other)) => Err(Error::data(
                table.name(),
                format!(
                    "both `{}` and `{}` could be the {}; keep one",
                    one.header(),
                    other.header(),
                    words[0]
                ),
            )),
            (one, _) => Ok(one),
        }
    }

    pub(crate) fn header(&self) -> &str {
        &self.table.headers()[self.place]
    }

    /// Its unit's letters and digits alone, so that `ac-ft` and `ac ft` are one.
    pub(crate) fn squeezed_unit(&self) -> String {
        self.unit.replace(|c: char| !c.is_alphanumeric(), "")
    }

    /// The entry of `units` that lists its unit among its spellings, or the first if it states none.
    pub(crate) fn unit_among<T: Copy>(
        &self,
        units: &[(&str, T)],
        advice: &str,
    ) -> Result<T, Error> {
        let own = self.squeezed_unit();
        let fits = |spellings: &str| own.is_empty() || spellings.split(' ').any(|one| one == own);
        let found = units.iter().find(|(spellings, _)| fits(spellings));
        found
            .map(|(_, value)| *value)
            .ok_or_else(|| self.unknown_unit(advice))
    }

    pub(crate) fn unknown_unit(&self, advice: &str) -> Error {
        let header = self.header();
        let reason = format!("the unit of `{header}` is not known; use {advice}");
        Error::data(self.table.name(), reason)
    }
}

fn unit_after(header: &str, words: &[&str]) -> Option<String> {
    let header = header.to_lowercase().replace('³', "3").replace('²', "2");
    let (name, bracketed) = header.split_once(['(', '[']).unwrap_or((&header, ""));
    let parts: Vec<&str> = name.split([' ', '_', ',', '.', '\n']).collect();
    // A single letter is a name only at the start: in `flow_m3_s` it is a unit.
    let is_name = |at: &usize| words.contains(&parts[*at]) && (*at == 0 || parts[*at].len() > 1);
    let last = (0..parts.len()).rfind(is_name)?;
    let unit = match bracketed.trim_end_matches([')', ']']) {
        "" => parts[last + 1..].join(" "),
        unit => unit.to_owned(),
    };
    let unit = unit.trim();
    Some(unit.strip_prefix("in ").unwrap_or(unit).to_owned())
}
