#![doc = include_str!("../README.md")]

mod error;
mod file;
mod join;
mod netcdf;
mod quantity;
mod rating;
mod read;
mod series;
mod settings;
mod table;
mod text_table;
mod time;
mod unit;
mod wide;
mod write;

#[doc(hidden)]
pub use error::listing;
pub use error::{Cause, Error, Place};
pub use file::GaugeFile;
pub use join::join;
#[doc(hidden)]
pub use netcdf::NetCdfWriter;
pub use quantity::{Period, Quantity};
pub use rating::RatingTable;
#[doc(hidden)]
pub use read::held::{HeldColumns, HeldContent, HeldPart};
#[doc(hidden)]
pub use read::{java_zone, labels::Labels, load};
pub use series::Series;
#[doc(hidden)]
pub use series::{is_near_code, may_be_code};
#[doc(hidden)]
pub use settings::Held;
pub use settings::{DecimalMark, Settings};
pub use table::{Column, Table};
pub use text_table::TextTable;
pub use time::{Axis, Clock, DateOrder, MAX_STEPS, Span, Zone};
pub use unit::{FlowUnit, Unit};
#[doc(hidden)]
pub use wide::{Records, Wide};
#[doc(hidden)]
pub use write::{CsvWriter, PiSeries, csv_cell, write_pi, xml_text};

/// Lets serde save a type as its `Display` text and read it with its `FromStr`.
macro_rules! serde_as_text {
    ($type:ty) => {
        impl TryFrom<String> for $type {
            type Error = crate::Error;

            fn try_from(text: String) -> Result<Self, crate::Error> {
                text.parse()
            }
        }

        impl From<$type> for String {
            fn from(value: $type) -> Self {
                value.to_string()
            }
        }
    };
}
use serde_as_text;
