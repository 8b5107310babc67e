//! No result may replace a file that its own command needs.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use reachcast::network::{self, Links};
use reachcast::{Error, files};

/// The arguments that name a file to write, with their flags.
const WRITTEN: [(&str, &str); 4] = [
    ("output", "output"),
    ("report", "report"),
    ("unit_hydrograph", "unit-hydrograph"),
    ("kernels", "kernels"),
];

pub fn refuse(mut matches: &ArgMatches) -> Result<(), Error> {
    while let Some((_, inner)) = matches.subcommand() {
        matches = inner;
    }
    let values = |id: &str| matches.try_get_raw(id).ok().flatten().into_iter().flatten();
    for (written, flag) in WRITTEN {
        for target in values(written) {
            let others = matches.ids().filter(|id| *id != written);
            let others = others
                .flat_map(|id| values(id.as_str()))
                .filter_map(OsStr::to_str);
            let others = network::with_named_files(others);
            files::refuse_overwriting(flag, Path::new(target), others.iter().map(String::as_str))?;
            if let Some(links) = values("links").next() {
                let data: Vec<PathBuf> = values("data").map(PathBuf::from).collect();
                // A pipe can be read only once.
                let is_needed = Path::new(target).is_file() && Path::new(links).is_file();
                let links = is_needed.then(|| Links::read(links)).transpose()?;
                network::refuse_overwriting(flag, Path::new(target), &data, links.as_ref())?;
            }
        }
    }
    Ok(())
}
