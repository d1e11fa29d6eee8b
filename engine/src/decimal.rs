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
