//! Reading a large, uncompressed variable of 32-bit numbers straight from its file.
//!
//! The library fills and copies every slice several times, which takes as long as routing it. It does
//! not tell where a variable lies, so it is asked for single values while its reads are watched.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use netcdf_reader::{FileStorage, NcFile, NcSliceInfo, NcSliceInfoElem, NcType, NcVariable};
use netcdf_reader::{RangeRequestStorage, Storage};

use super::packing::Packing;

const BYTES: u64 = 4;
/// The values that are looked at. Any of them but a zero shows the order of the bytes.
const PROBES: u64 = 16;

/// A variable of two dimensions whose lines, along the second, are evenly spaced in its file.
pub(super) struct Direct {
    file: File,
    first: u64,
    /// The bytes from one line to the next.
    stride: u64,
    is_big_endian: bool,
    bytes: Vec<u8>,
}

impl Direct {
    /// `None` unless the library reads each value that it is asked for from just the expected place.
    pub fn find(path: &Path, variable: &NcVariable) -> Option<Self> {
        let (&[lines @ (2..), length @ (2..)], NcType::Float) =
            (&variable.shape()[..], &variable.dtype)
        else {
            return None;
        };
        let (storage, last_read) = (FileStorage::open(path).ok()?, Arc::new(Mutex::new(None)));
        let seen = last_read.clone();
        let watched = RangeRequestStorage::new(storage.len(), move |offset, length| {
            let bytes = storage.read_range(offset, length)?.to_vec();
            if let Ok(mut seen) = seen.lock() {
                *seen = <[u8; 4]>::try_from(&bytes[..])
                    .ok()
                    .map(|bytes| (offset, bytes));
            }
            Ok(bytes)
        });
        let file = NcFile::from_storage(Arc::new(watched)).ok()?;
        let probe = |line: u64, place: u64| {
            let selections = [line, place].map(NcSliceInfoElem::Index).to_vec();
            let value =
                file.read_variable_slice::<f32>(&variable.name, &NcSliceInfo { selections });
            let bits = value.ok()?.iter().next()?.to_bits();
            let (offset, bytes) = last_read.lock().ok()?.take()?;
            Some((
                offset,
                [bits.to_le_bytes() == bytes, bits.to_be_bytes() == bytes],
            ))
        };
        let first = probe(0, 0)?.0;
        let stride = probe(1, 0)?.0.checked_sub(first)?;
        let mut orders = [true; 2];
        for step in 0..=PROBES {
            let (line, place) = ((lines - 1) * step / PROBES, (length - 1) * step / PROBES);
            let (offset, fits) = probe(line, place)?;
            (offset == first + line.checked_mul(stride)? + place * BYTES).then_some(())?;
            orders = [0, 1].map(|order| orders[order] && fits[order]);
        }
        (orders[0] != orders[1]).then_some(Self {
            file: File::open(path).ok()?,
            first,
            stride,
            is_big_endian: orders[1],
            bytes: Vec::new(),
        })
    }

    /// Unpacks some `places` of some `lines` into `values`.
    pub fn read(
        &mut self,
        lines: Range<usize>,
        places: Range<usize>,
        packing: &Packing,
        values: &mut [f64],
    ) -> io::Result<()> {
        self.bytes.resize(places.len() * BYTES as usize, 0);
        for (line, values) in lines.zip(values.chunks_exact_mut(places.len())) {
            let offset = self.first + line as u64 * self.stride + places.start as u64 * BYTES;
            self.file.seek(SeekFrom::Start(offset))?;
            self.file.read_exact(&mut self.bytes)?;
            let stored = self.bytes.as_chunks::<4>().0;
            match self.is_big_endian {
                true => packing.unpack(stored, |bytes| f32::from_be_bytes(bytes).into(), values),
                false => packing.unpack(stored, |bytes| f32::from_le_bytes(bytes).into(), values),
            }
        }
        Ok(())
    }
}
