//! What a column's name and unit say about it.

pub(super) const HOUR: f64 = 3600.0;
pub(super) const DAY: f64 = 86_400.0;

/// `name` without the differences of letter case and spacing.
pub(super) fn fold(name: &str) -> String {
    name.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Splits `Time (s)` into `Time` and `s`.
pub(super) fn split_unit(name: &str) -> (&str, &str) {
    let parts =
        name.strip_suffix([')', ']', '）']).and_then(|name| name.rsplit_once(['(', '[', '（']));
    // In `u[1]` or `y(k-1)` the brackets are part of the name.
    let is_unit = |unit: &str| !unit.ends_with(|c: char| c.is_ascii_digit()) || unit.contains('/');
    parts.filter(|(_, unit)| is_unit(unit)).map_or((name, ""), |(name, unit)| (name.trim(), unit))
}

/// Whether `word` is one of the words in `list`, in any letter case.
pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| word.eq_ignore_ascii_case(known))
}

/// The words of `Test_Time (s)`, `Date/Time` or `elapsedMs`, in lower case and without the unit.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for character in split_unit(name).0.chars() {
        if previous.is_lowercase() && character.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphanumeric() { character } else { ' ' });
        previous = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// How strongly a name suggests the time of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timeliness {
    /// `Timestamp`, `Test_Time` or `t (s)`: the time, whichever way it runs.
    Certain,
    /// Stamps under another name: the time, unless most rows share theirs, as those of a batch do.
    IfChanging,
    /// `t`, which may be a temperature: the time if it rises steadily.
    IfRising,
    /// `Step time`, `lot_date` or `x (s)`: it gives the step if it rises steadily, and no more.
    Possible,
}

pub(super) fn timeliness(name: &str, unit: &str) -> Option<Timeliness> {
    const TIMES: &str = "time times timestamp datetime date seconds secs tout elapsed epoch millis \
                         micros unixtime zeit zeitstempel uhrzeit datum tiempo";
    const QUALIFIERS: &str = "stamp test run total sample sampling log relative rel absolute abs \
                              utc gmt local unix system sim simulation in and of day since start \
                              observation measurement reading record recorded mm ss hh";
    let words = words(name);
    let is_unit = |word: &String| seconds_in(word).is_some();
    // A capital T is a temperature.
    let is_t = name.starts_with('t') && words[0] == "t" && words[1..].iter().all(is_unit);
    let is_time = |word: &String| is_among(word, TIMES);
    let is_plain = |word: &String| is_time(word) || is_unit(word) || is_among(word, QUALIFIERS);
    let is_axis = words == ["x", "axis"];
    if is_t && words.len() == 1 && seconds_in(unit).is_none() {
        (unit.is_empty() || !may_be_unit(unit)).then_some(Timeliness::IfRising)
    } else if is_t || (words.iter().any(is_time) && words.iter().all(is_plain)) {
        Some(Timeliness::Certain)
    } else if seconds_in(unit).is_some() {
        Some(if is_axis { Timeliness::Certain } else { Timeliness::Possible })
    } else {
        words.iter().any(is_time).then_some(Timeliness::Possible)
    }
}

/// Whether `name` can only be that of a time, or of an oscilloscope's horizontal axis.
pub(super) fn is_time(name: &str) -> bool {
    timeliness(name, "").is_some_and(|it| it != Timeliness::Possible)
        || words(name) == ["x", "axis"]
}

/// Whether `name` is what a historian calls the values of any tag.
pub(super) fn is_value(name: &str) -> bool {
    is_among(&words(name).concat(), "value val tagvalue numericvalue valuey wert messwert")
}

pub(super) fn mentions_time(name: &str) -> bool {
    name.to_lowercase().contains("time")
}

pub(super) fn mentions_date(name: &str) -> bool {
    words(name).iter().any(|word| is_among(word, "date datetime datum"))
}

/// The seconds in the unit of a time column: its `unit`, or the last word of a name like `time_ms`.
pub(super) fn time_unit(name: &str, unit: &str) -> Option<f64> {
    let words = words(name);
    let is_of_day = words.ends_with(&["of".into(), "day".into()]);
    seconds_in(unit).or_else(|| seconds_in(words.last().filter(|_| !is_of_day)?))
}

/// The seconds in a unit of time.
pub(super) fn seconds_in(unit: &str) -> Option<f64> {
    const UNITS: [(&str, f64); 8] = [
        ("ps picosecond picoseconds", 1e-12),
        ("ns nsec nanosecond nanoseconds", 1e-9),
        ("us µs μs usec µsec micros microsecond microseconds", 1e-6),
        ("ms msec msecs millis millisec millisecond milliseconds", 1e-3),
        ("s sec secs second seconds sek sekunden", 1.0),
        ("min mins minute minutes minuten", 60.0),
        ("h hr hrs hour hours stunden", HOUR),
        ("d day days", DAY),
    ];
    let unit = unit.trim().trim_end_matches('.');
    UNITS.iter().find(|(names, _)| is_among(unit, names)).map(|&(_, seconds)| seconds)
}

/// The time between rows that a setting such as `Ts` or `Sample rate (kHz)` states with `value`.
/// `beside` is the text after the value, which may be its unit.
pub(super) fn stated_step(label: &str, value: f64, beside: &str) -> Option<f64> {
    const PERIODS: &str = "ts dt tsample deltat sampletime samplingtime sampleinterval \
                           samplinginterval sampleperiod samplingperiod timestep xincrement deltax";
    const RATES: &str = "fs samplerate samplingrate samplefrequency samplingfrequency";
    const HERTZ: [(&str, f64); 4] =
        [("hz sa/s s/s", 1.0), ("khz ksa/s ks/s", 1e3), ("mhz msa/s", 1e6), ("ghz gsa/s", 1e9)];
    let label = label.trim_end_matches([':', '=', ' ']);
    let (name, bracketed) = (words(label).concat(), split_unit(label).1);
    let in_unit = |size: &dyn Fn(&str) -> Option<f64>| match bracketed {
        "" => Some(value * size(beside).unwrap_or(1.0)),
        unit => Some(value * size(unit)?),
    };
    let hertz = |unit: &str| HERTZ.iter().find(|it| is_among(unit, it.0)).map(|it| it.1);
    let seconds = match () {
        // `dT` is a difference of temperature.
        () if is_among(&name, PERIODS) && label != "dT" => in_unit(&seconds_in)?,
        () if is_among(&name, RATES) => in_unit(&hertz)?.recip(),
        () => return None,
    };
    (seconds.is_normal() && seconds > 0.0).then_some(seconds)
}

/// Units that are not likely to be the name of a signal.
const PLAIN_UNITS: &str = "% mm cm km kg mg ml mol degc degf celsius kelvin mv kv ma kw mw kwh nm \
                           pa hpa kpa mpa bar barg mbar psi hz khz rad deg ppm ppb db ohm percent \
                           volt volts ampere amperes watt watts unit units sequence m3 lpm gpm";
const OTHER_UNITS: &str = "- m g l k c f v a w n ph rpm amp amps avg smp";

/// Whether `cell` could be a unit.
pub(super) fn may_be_unit(cell: &str) -> bool {
    is_unit(cell) || is_known_unit(cell) || (cell.len() < 9 && cell.contains(['/', '%']))
}

/// Whether `cell` could hardly be anything but a unit.
pub(super) fn is_unit(cell: &str) -> bool {
    let is_ratio = cell.split_once('/').is_some_and(|(above, below)| {
        is_known_unit(above) && is_known_unit(below.trim_end_matches(['2', '3', '²', '³', '^']))
    });
    cell.starts_with(['[', '(', '°']) || is_among(&cell.replace(' ', ""), PLAIN_UNITS) || is_ratio
}

fn is_known_unit(cell: &str) -> bool {
    is_among(cell, PLAIN_UNITS) || is_among(cell, OTHER_UNITS) || seconds_in(cell).is_some()
}
