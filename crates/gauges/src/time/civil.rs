//! The Gregorian calendar in plain integers, cheap enough to run once a row.

/// Days in 400 years, after which the calendar repeats.
const ERA: i64 = 146_097;
/// Days from 1 March of the year 0 to 1 January 1970.
const EPOCH: i64 = 719_468;

/// Days since 1970-01-01, if there is such a date.
pub fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    let leap = || year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let length = match month {
        1 | 3 | 5 | 7 | 8 | 10 | 12 => 31,
        4 | 6 | 9 | 11 => 30,
        2 => 28 + i64::from(leap()),
        _ => return None,
    };
    if !(1..=length).contains(&day) {
        return None;
    }
    // Years that begin in March end with their leap day.
    let year = year - i64::from(month <= 2);
    let (era, year) = (year.div_euclid(400), year.rem_euclid(400));
    let in_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    Some(era * ERA + year * 365 + year / 4 - year / 100 + in_year - EPOCH)
}

/// Year, month and day of a [`day_number`].
pub fn date(days: i64) -> (i64, i64, i64) {
    let (era, in_era) = (
        (days + EPOCH).div_euclid(ERA),
        (days + EPOCH).rem_euclid(ERA),
    );
    let year = (in_era - in_era / 1460 + in_era / 36_524 - in_era / (ERA - 1)) / 365;
    let in_year = in_era - (365 * year + year / 4 - year / 100);
    let from_march = (5 * in_year + 2) / 153;
    let month = (from_march + 2) % 12 + 1;
    let day = in_year - (153 * from_march + 2) / 5 + 1;
    (era * 400 + year + i64::from(month <= 2), month, day)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_day_of_five_centuries_agrees_with_jiff() {
        let mut day = jiff::civil::date(1700, 1, 1);
        for number in -98_615..90_000 {
            let parts = (day.year().into(), day.month().into(), day.day().into());
            assert_eq!(date(number), parts);
            assert_eq!(day_number(parts.0, parts.1, parts.2), Some(number));
            day = day.tomorrow().unwrap();
        }
        assert_eq!(day_number(1900, 2, 29), None);
    }
}
