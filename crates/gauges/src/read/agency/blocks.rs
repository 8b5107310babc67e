//! Splitting a file into its tables, and each from the text above it.

use super::{Agency, zrxp};
use crate::read::records::{Source, line_ends};
use crate::read::sheet::Sheet;

impl Agency {
    /// The tables of a file. USGS and ZRXP files have one for each series asked for.
    pub fn sheets<'a>(self, file: &'a str, text: &'a str) -> Vec<Sheet<'a>> {
        // Where each table's preface and its rows begin.
        let mut starts: Vec<(usize, Option<usize>)> = vec![(0, None)];
        let (mut at, mut keys) = (0, Vec::new());
        let is_split = matches!(self, Self::Usgs | Self::Zrxp | Self::Ehyd | Self::Nrfa);
        for line in text.split_inclusive(['\n', '\r']).take_while(|_| is_split) {
            let last = starts.len() - 1;
            let in_rows = starts[last].1.is_some();
            let bare = line.trim_start_matches('"');
            let is_preface = match self {
                Self::Ehyd => !in_rows,
                Self::Nrfa => !in_rows && !bare.starts_with(|c: char| c.is_ascii_digit()),
                _ => bare.starts_with('#'),
            };
            // A block without rows ends where a key of its header comes again.
            let own_keys = if self == Self::Zrxp && is_preface {
                zrxp::keys_in(line)
            } else {
                Vec::new()
            };
            match is_preface {
                _ if line.trim().is_empty() => {}
                true if self == Self::Ehyd && line.starts_with("Werte:") => {
                    starts[last].1 = Some(at + line.len())
                }
                true if in_rows || own_keys.iter().any(|key| keys.contains(key)) => {
                    starts.push((at, None));
                    keys.clear();
                }
                false if !in_rows => starts[last].1 = Some(at),
                _ => {}
            }
            keys.extend(own_keys);
            at += line.len();
        }
        let ends = starts.iter().skip(1).map(|next| next.0).chain([text.len()]);
        let mut line = 1;
        let sheet = |(&(top, first), end): (&(usize, Option<usize>), usize)| {
            let first = first.unwrap_or(if is_split { end } else { top });
            let (preface, rows) = (&text[top..first], &text[first..end]);
            let first_line = line + line_ends(preface);
            if end < text.len() {
                line = first_line + line_ends(rows);
            }
            Sheet {
                preface,
                first_line,
                ..Sheet::new(file, self, Source::Text(rows))
            }
        };
        starts.iter().zip(ends).map(sheet).collect()
    }
}
