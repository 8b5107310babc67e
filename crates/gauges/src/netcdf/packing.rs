//! From stored numbers to values (CF conventions, sections 2.5.1 and 8.1).

use netcdf_reader::{NcType, NcVariable};

use super::dataset::text;
use crate::read::number::is_usual_code;

/// Above the highest of the codes that files use without saying so.
const ABOVE_USUAL_CODES: f64 = -998.0;

#[derive(Clone, Debug)]
pub(super) struct Packing {
    pub scale: f64,
    pub offset: f64,
    /// The stored numbers that stand for a missing value.
    codes: Vec<f64>,
    valid: [f64; 2],
    /// Whether -9999 and its like are missing too.
    has_usual_codes: bool,
    /// What to add to a stored number below zero, for a type that is really unsigned.
    wrap: f64,
    /// Stored numbers between these need only be scaled.
    plain: [f64; 2],
}

impl Packing {
    pub fn of(variable: &NcVariable, missing: &[f64]) -> Self {
        let numbers = |name: &str| {
            let found = variable
                .attribute(name)
                .and_then(|it| it.value.as_f64_vec());
            found.unwrap_or_default()
        };
        let number = |name: &str| numbers(name).first().copied();
        let wrap = match variable.dtype.size() {
            Ok(bytes) if text(variable, "_Unsigned") == "true" => 256_f64.powi(bytes as i32),
            _ => 0.0,
        };
        // An attribute may have more digits than its variable.
        let as_stored = |value: f64| match variable.dtype {
            NcType::Float => f64::from(value as f32),
            _ if value < 0.0 => value + wrap,
            _ => value,
        };
        let fill = number("_FillValue").or(default_fill(&variable.dtype));
        let codes = fill.into_iter().chain(numbers("missing_value"));
        let codes: Vec<f64> = codes
            .chain(missing.iter().copied())
            .map(as_stored)
            .collect();
        let range = numbers("valid_range");
        let valid = [
            (range.first().copied().or(number("valid_min"))).map_or(f64::NEG_INFINITY, as_stored),
            (range.get(1).copied().or(number("valid_max"))).map_or(f64::INFINITY, as_stored),
        ];
        let (scale, offset) = (number("scale_factor"), number("add_offset"));
        let mut packing = Self {
            scale: scale.unwrap_or(1.0),
            offset: offset.unwrap_or(0.0),
            codes,
            valid,
            has_usual_codes: false,
            wrap,
            plain: valid,
        };
        for &code in &packing.codes {
            if code > 0.0 {
                packing.plain[1] = packing.plain[1].min(code.next_down());
            } else if code <= 0.0 {
                packing.plain[0] = packing.plain[0].max(code.next_up());
            }
        }
        if wrap > 0.0 {
            packing.plain[0] = packing.plain[0].max(0.0);
        }
        packing
    }

    /// The same for measurements, in which -9999 is never meant, unless they are packed.
    pub fn of_values(variable: &NcVariable, missing: &[f64]) -> Self {
        let mut packing = Self::of(variable, missing);
        if (packing.scale, packing.offset) == (1.0, 0.0) {
            packing.has_usual_codes = true;
            packing.plain[0] = packing.plain[0].max(ABOVE_USUAL_CODES);
        }
        packing
    }

    /// NaN for a missing value.
    pub fn unpacked(&self, stored: f64) -> f64 {
        let stored = if stored < 0.0 {
            stored + self.wrap
        } else {
            stored
        };
        let is_missing = stored < self.valid[0]
            || stored > self.valid[1]
            || self.codes.contains(&stored)
            || (self.has_usual_codes && is_usual_code(stored));
        if is_missing {
            f64::NAN
        } else {
            stored * self.scale + self.offset
        }
    }

    pub fn unpack<T: Copy>(&self, stored: &[T], number: impl Fn(T) -> f64, values: &mut [f64]) {
        let ([lowest, highest], scale, offset) = (self.plain, self.scale, self.offset);
        // Without a branch this first pass is vectorised, and it is nearly always the only one.
        let mut doubtful = 0_u64;
        for (&stored, value) in stored.iter().zip(&mut *values) {
            let stored = number(stored);
            doubtful |= u64::from((stored < lowest) | (stored > highest));
            *value = stored * scale + offset;
        }
        if doubtful != 0 {
            (stored.iter().zip(values))
                .for_each(|(&stored, value)| *value = self.unpacked(number(stored)));
        }
    }
}

/// What the NetCDF library leaves where nothing was written. A byte has none that counts as missing.
fn default_fill(dtype: &NcType) -> Option<f64> {
    Some(match dtype {
        NcType::Short => -32_767.0,
        NcType::UShort => 65_535.0,
        NcType::Int => -2_147_483_647.0,
        NcType::UInt => 4_294_967_295.0,
        NcType::Int64 => i64::MIN as f64,
        NcType::UInt64 => u64::MAX as f64,
        NcType::Float | NcType::Double => 9.969_209_968_386_869e36,
        _ => return None,
    })
}
