//! Numbers for people to read. A bound is rounded outward, so that what is printed still holds.

/// `value` to `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    shortest(nearest(value, digits))
}

/// The least number of `digits` significant digits that is not below `value`.
pub fn rounded_up(value: f64, digits: usize) -> String {
    shortest(ceiling(value, digits))
}

/// The greatest number of `digits` significant digits that is not above `value`.
pub fn rounded_down(value: f64, digits: usize) -> String {
    shortest(-ceiling(-value, digits))
}

/// The share that is left when `probability` is taken away, as a percentage that is rounded down.
pub fn percent_without(probability: f64) -> String {
    // A percentage in f64 has no room for more nines.
    const LEAST: f64 = 1e-13;
    let lost = ceiling(probability.clamp(LEAST, 1.0), 2);
    let decimals = (-lost.log10().floor() - 1.0).max(1.0) as usize;
    let percent = format!("{:.decimals$}", 100.0 - 100.0 * lost);
    format!("{}%", percent.trim_end_matches('0').trim_end_matches('.'))
}

/// A time in seconds, which is shown in the unit that suits it.
#[derive(Clone, Copy, Debug)]
pub struct Duration(pub f64);

impl Duration {
    fn number_and_unit(self) -> (f64, &'static str) {
        let units = [(3600.0, "hour"), (60.0, "minute")];
        let unit = units.into_iter().find(|&(seconds, _)| self.0 >= 2.0 * seconds);
        let (seconds, name) = unit.unwrap_or((1.0, "second"));
        (self.0 / seconds, name)
    }

    /// Such as "50-minute". It is exact, so a time that is no round number of them is in seconds.
    pub fn adjective(self) -> String {
        match self.number_and_unit() {
            (number, unit) if rounded(number, 3) == rounded(number, 9) => {
                format!("{}-{unit}", rounded(number, 3))
            }
            _ => format!("{}-second", rounded(self.0, 9)),
        }
    }
}

/// Such as "40 s" or "3000 s (50 minutes)".
impl std::fmt::Display for Duration {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let seconds = rounded(self.0, 9);
        match self.number_and_unit() {
            (_, "second") => write!(formatter, "{seconds} s"),
            (number, unit) => write!(formatter, "{seconds} s ({} {unit}s)", rounded(number, 3)),
        }
    }
}

fn nearest(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

fn ceiling(value: f64, digits: usize) -> f64 {
    let near = nearest(value, digits);
    if near >= value {
        return near;
    }
    let last_digit = 10_f64.powf(value.abs().log10().floor() + 1.0 - digits as f64);
    nearest(near + last_digit, digits).max(value)
}

fn shortest(value: f64) -> String {
    let plain = value == 0.0 || (1e-3..1e7).contains(&value.abs());
    if plain { format!("{}", value + 0.0) } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentage_is_rounded_down_and_keeps_its_nines() {
        let shown = [0.02276, 0.01, 0.07, 1e-6, 1.21e-9, 0.9, 0.999].map(percent_without);
        assert_eq!(shown, ["97.7%", "99%", "93%", "99.9999%", "99.99999987%", "10%", "0%"]);
    }

    #[test]
    fn bounds_round_outward_and_round_numbers_stay() {
        assert_eq!(
            [rounded_up(1.0761, 4), rounded_down(1.0769, 4), rounded(1.0769, 4)],
            ["1.077", "1.076", "1.077"]
        );
        assert_eq!(
            [rounded_up(-9.9996, 4), rounded_up(9.9991, 4), rounded_down(-0.0, 4)],
            ["-9.999", "10", "0"]
        );
        assert_eq!(
            [rounded_up(0.01, 4), rounded_up(1e-6, 4), rounded_down(f64::INFINITY, 4)],
            ["0.01", "1e-6", "inf"]
        );
    }
}
