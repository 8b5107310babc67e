//! Reading some rows and stations of a variable.

use std::ops::Range;

use netcdf_reader::{NcSliceInfo, NcSliceInfoElem, NcType};

use super::dataset::{Dataset, Origin, slice};
use super::direct::Direct;
use super::field::{Along, Field};
use super::packing::Packing;
use crate::Error;

/// The values that are asked of the library at once.
const PIECE: usize = 1 << 20;
/// Rows that are turned together: the values of one station then fill a line of the cache.
const TURNED: usize = 8;

/// A field of an open file.
pub(super) struct Reader {
    dataset: Dataset,
    field: Field,
    packing: Packing,
    direct: Option<Direct>,
}

impl Reader {
    /// Every value is multiplied by `factor`.
    pub fn new(
        origin: &Origin,
        dataset: Dataset,
        field: Field,
        missing: &[f64],
        factor: f64,
    ) -> Self {
        let mut packing = Packing::of_values(&field.variable, missing);
        (packing.scale, packing.offset) = (packing.scale * factor, packing.offset * factor);
        let direct = match origin {
            Origin::Path(path) => Direct::find(path, &field.variable),
            Origin::Bytes(..) => None,
        };
        Self {
            direct,
            dataset,
            field,
            packing,
        }
    }

    /// Writes `rows` of the stations in `picks` to `out`, which is `width` wide. Each pick is a station
    /// and its place in a row of `out`; they ascend by station.
    pub fn read(
        &mut self,
        rows: Range<usize>,
        picks: &[(usize, usize)],
        by_series: bool,
        width: usize,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let widest = if by_series {
            (PIECE / rows.len()).max(1)
        } else {
            usize::MAX
        };
        let (mut rest, mut values) = (picks, Vec::new());
        while let Some(&(first, _)) = rest.first() {
            let group;
            (group, rest) = rest.split_at(rest.partition_point(|pick| pick.0 - first < widest));
            let stations = first..group[group.len() - 1].0 + 1;
            let height = (PIECE / stations.len()).max(1);
            for (top, out) in rows
                .clone()
                .step_by(height)
                .zip(out.chunks_mut(height * width))
            {
                let rows = top..rows.end.min(top + height);
                values.resize(rows.len() * stations.len(), 0.0);
                self.tile(rows.clone(), stations.clone(), &mut values)?;
                let (down, across) = match self.is_time_first() {
                    true => (stations.len(), 1),
                    false => (1, rows.len()),
                };
                for (turn, out) in out.chunks_mut(TURNED * width).enumerate() {
                    let turned = out.len() / width;
                    for &(station, place) in group {
                        let own = &values[turn * TURNED * down + (station - first) * across..];
                        for row in 0..turned {
                            out[row * width + place] = own[row * down];
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// As [`read`](Self::read) for stations that follow each other, if the file has them row by row.
    pub fn read_rows(
        &mut self,
        rows: Range<usize>,
        stations: Range<usize>,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let height = (PIECE / stations.len()).max(1);
        for (top, out) in rows
            .clone()
            .step_by(height)
            .zip(out.chunks_mut(height * stations.len()))
        {
            self.tile(top..rows.end.min(top + height), stations.clone(), out)?;
        }
        Ok(())
    }

    pub fn is_time_first(&self) -> bool {
        self.field.axes.iter().find(|&&it| it != Along::Nothing) != Some(&Along::Station)
    }

    /// The values of a rectangle, in the order of the file.
    fn tile(
        &mut self,
        rows: Range<usize>,
        stations: Range<usize>,
        values: &mut [f64],
    ) -> Result<(), Error> {
        let (lines, places) = match self.is_time_first() {
            true => (rows.clone(), stations.clone()),
            false => (stations.clone(), rows.clone()),
        };
        if let Some(direct) = &mut self.direct {
            let read = direct.read(lines, places, &self.packing, values);
            return read.map_err(|cause| self.dataset.damaged(cause));
        }
        let select = |along: &Along| match along {
            Along::Time => slice(rows.clone()),
            Along::Station => slice(stations.clone()),
            Along::Nothing => NcSliceInfoElem::Index(0),
        };
        let selections = self.field.axes.iter().map(select).collect();
        let (file, name, wanted) = (
            &self.dataset.file,
            &self.field.name,
            NcSliceInfo { selections },
        );
        let unpacked = match self.field.variable.dtype {
            NcType::Float => (file.read_variable_slice::<f32>(name, &wanted))
                .map(|stored| self.unpack(stored.as_slice(), values)),
            _ => (file.read_variable_slice_as_f64(name, &wanted))
                .map(|stored| self.unpack(stored.as_slice(), values)),
        };
        let unpacked = unpacked.map_err(|cause| self.dataset.damaged(cause))?;
        unpacked.ok_or_else(|| {
            self.dataset
                .damaged(format!("`{name}` is not as large as it says"))
        })
    }

    fn unpack<T: Copy + Into<f64>>(&self, stored: Option<&[T]>, values: &mut [f64]) -> Option<()> {
        let stored = stored.filter(|stored| stored.len() == values.len())?;
        self.packing.unpack(stored, Into::into, values);
        Some(())
    }
}
