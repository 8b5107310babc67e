//! One open file, classic or NetCDF-4.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use netcdf_reader::{BytesStorage, DynStorage, FileStorage, NcFile, NcOpenOptions, NcVariable};
use netcdf_reader::{NcSliceInfo, NcSliceInfoElem};

use crate::error::Cause;
use crate::{Error, Place};

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The decompressed chunks that are kept for the next rows.
pub(super) const CACHE_BYTES: usize = 96 << 20;
/// No honest read comes near this, so a file cannot claim more memory by what it declares.
const LARGEST_READ_BYTES: usize = 512 << 20;

pub(crate) fn is_netcdf(bytes: &[u8]) -> bool {
    matches!(bytes, [b'C', b'D', b'F', 1 | 2 | 5, ..]) || bytes.starts_with(HDF5)
}

/// A pipe is not looked into, as that would empty it.
pub(super) fn is_netcdf_file(path: &Path) -> bool {
    let mut start = Vec::new();
    let mut read = || {
        File::open(path)?
            .take(HDF5.len() as u64)
            .read_to_end(&mut start)
    };
    path.is_file() && read().is_ok() && is_netcdf(&start)
}

#[derive(Clone)]
pub(super) enum Origin {
    Path(PathBuf),
    /// With a name for messages.
    Bytes(String, Arc<[u8]>),
}

impl Origin {
    pub fn name(&self) -> String {
        match self {
            Self::Path(path) => path.display().to_string(),
            Self::Bytes(name, _) => name.clone(),
        }
    }
}

pub(super) struct Dataset {
    pub name: String,
    pub file: NcFile,
}

impl Dataset {
    /// Reads the header, and refuses a file that is shorter than that says.
    pub fn open(origin: &Origin) -> Result<Self, Error> {
        let name = origin.name();
        // The library's own way maps the file, which would count all of it as the memory of the process.
        let storage: DynStorage = match origin {
            Origin::Bytes(_, bytes) => Arc::new(BytesStorage::from_owner(bytes.clone())),
            Origin::Path(path) => {
                let file = File::open(path).map_err(|cause| Error::Io {
                    file: name.clone(),
                    cause,
                })?;
                Arc::new(FileStorage::from_file(file).map_err(|cause| damaged(&name, cause))?)
            }
        };
        let length = storage.len();
        let cut_short = |due: u64| damaged(&name, format!("it has {length} of its {due} bytes"));
        let start = storage.read_range(0, length.min(64) as usize);
        let declared = start.ok().and_then(|start| hdf5_length(start.as_ref()));
        if let Some(due) = declared.filter(|&due| due > length) {
            return Err(cut_short(due));
        }
        let options = NcOpenOptions {
            chunk_cache_bytes: CACHE_BYTES,
            chunk_cache_slots: 1 << 14,
            max_read_bytes: LARGEST_READ_BYTES,
            ..NcOpenOptions::default()
        };
        let file = NcFile::from_storage_with_options(storage, options);
        let file = file.map_err(|cause| damaged(&name, cause))?;
        let variables = file.variables().map_err(|cause| damaged(&name, cause))?;
        // The library checks the records of a classic file, but not its other variables.
        let fixed = variables
            .iter()
            .filter(|it| file.as_classic().is_some() && !it.is_record_var);
        let end = |variable: &NcVariable| {
            let bytes = variable.dtype.size().ok()? as u64;
            (variable.num_elements().ok()?.checked_mul(bytes)?).checked_add(variable.data_offset)
        };
        let due = fixed.map(|it| end(it).unwrap_or(u64::MAX)).max();
        match due.filter(|&due| due > length) {
            Some(due) => Err(cut_short(due)),
            None => Ok(Self { name, file }),
        }
    }

    pub fn variables(&self) -> &[NcVariable] {
        self.file.variables().unwrap_or_default()
    }

    pub fn variable(&self, name: &str) -> Option<&NcVariable> {
        self.variables().iter().find(|it| it.name == name)
    }

    pub fn refuse(&self, cause: Cause, reason: impl Into<String>) -> Error {
        Place::file(&self.name).refuse(cause, reason)
    }

    pub fn damaged(&self, cause: impl Display) -> Error {
        damaged(&self.name, cause)
    }

    /// Some of the first dimension of a variable and all of its others, as they are stored.
    pub fn numbers(
        &self,
        variable: &NcVariable,
        rows: std::ops::Range<usize>,
    ) -> Result<Vec<f64>, Error> {
        let values = if variable.ndim() == 0 {
            self.file.read_variable_as_f64(&variable.name)
        } else {
            let mut all = NcSliceInfo::all(variable.ndim());
            all.selections[0] = slice(rows);
            self.file.read_variable_slice_as_f64(&variable.name, &all)
        };
        let values = values.map_err(|cause| self.damaged(cause))?;
        Ok(values.iter().copied().collect())
    }
}

pub(super) fn slice(range: std::ops::Range<usize>) -> NcSliceInfoElem {
    NcSliceInfoElem::Slice {
        start: range.start as u64,
        end: range.end as u64,
        step: 1,
    }
}

/// A text attribute, or nothing.
pub(super) fn text(variable: &NcVariable, name: &str) -> String {
    let found = variable.attribute(name).and_then(|it| it.value.as_string());
    found
        .unwrap_or_default()
        .trim_matches([' ', '\0'])
        .to_owned()
}

pub(super) fn is_numeric(variable: &NcVariable) -> bool {
    use netcdf_reader::NcType::{Char, String};
    variable.dtype.is_primitive() && !matches!(variable.dtype, Char | String)
}

fn damaged(name: &str, cause: impl Display) -> Error {
    let reason =
        format!("this NetCDF file is damaged or cut short ({cause}); copy or write it again");
    Place::file(name).refuse(Cause::Layout, reason)
}

/// The end-of-file address in the superblock, which is the third of its addresses.
fn hdf5_length(start: &[u8]) -> Option<u64> {
    let (size, first) = match start.strip_prefix(HDF5)? {
        [0, _, _, _, _, size, ..] => (*size, 24),
        [1, _, _, _, _, size, ..] => (*size, 28),
        [2 | 3, size, ..] => (*size, 12),
        _ => return None,
    };
    let size = usize::from(size).min(8);
    let bytes = start.get(first + 2 * size..first + 3 * size)?.iter().rev();
    Some(bytes.fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}
