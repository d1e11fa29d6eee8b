//! The settings that errors, warnings and other advice are about.
//!
//! The libraries do not know how a user writes a setting: as a flag, as a keyword, or in a file. So a
//! message holds a [`Setting`], which prints as its name in angle quotes, with any value after `=`.
//! Whoever shows the message [spells](spell) each of them in the user's way.
//!
//! ```
//! use lstmcert_engine::setting::{WINDOW, spell};
//!
//! let advice = format!("for a stream, give {WINDOW}=0");
//! assert_eq!(advice, "for a stream, give ‹window›=0");
//! let shown = spell(&advice, |mention| format!("[{}]: ", mention.setting.name()));
//! assert_eq!(shown, "for a stream, give [window]: 0");
//! ```

use std::borrow::Cow;
use std::fmt;

const OPENING: char = '‹';
const CLOSING: char = '›';

/// Something that a user can set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting(&'static str);

macro_rules! settings {
    ($($constant:ident = $name:literal,)*) => {
        $(
            #[doc = concat!("The setting `", $name, "`.")]
            pub const $constant: Setting = Setting($name);
        )*
        const ALL: &[Setting] = &[$($constant),*];
    };
}

settings! {
    AHEAD = "ahead",
    AMPLITUDE = "amplitude",
    BETA = "beta",
    BOUND = "bound",
    BUDGET = "budget",
    BURN_IN = "burn_in",
    CHECK = "check",
    CLASS = "class",
    DATE_ORDER = "date_order",
    DECIMAL = "decimal",
    DEVIATION = "deviation",
    DISCARD = "discard",
    ENCODING = "encoding",
    EPSILON = "epsilon",
    FULL = "full",
    FEEDBACK = "feedback",
    HEAD_ACTIVATIONS = "head_activations",
    HOLD = "hold",
    HORIZON = "horizon",
    INITIAL = "initial",
    INPUTS = "inputs",
    INPUT_CENTER = "input_center",
    INPUT_SCALE = "input_scale",
    JOINT = "joint",
    KEEP_PEAKS = "keep_peaks",
    LOG = "log",
    MAX_STEP = "max_step",
    MEASURE = "measure",
    MISSING = "missing",
    MODEL = "model",
    OUT = "out",
    OUTPUTS = "outputs",
    OUTPUT_CENTER = "output_center",
    OUTPUT_SCALE = "output_scale",
    PAST = "past",
    PERIOD = "period",
    PRECISION = "precision",
    QUALITY_COLUMN = "quality_column",
    RANGE = "range",
    RATE = "rate",
    REQUIRE = "require",
    RESAMPLE = "resample",
    RESUME = "resume",
    REUSE = "reuse",
    RUNS = "runs",
    SAFE = "safe",
    SAFE_RADIUS = "safe_radius",
    SAMPLE_TIME = "sample_time",
    SCENARIOS = "scenarios",
    SET = "set",
    SHEET = "sheet",
    SKIP_ROWS = "skip_rows",
    SPACING = "spacing",
    STABILITY = "stability",
    TAG_COLUMN = "tag_column",
    TIME = "time",
    TIME_LIMIT = "time_limit",
    TONES = "tones",
    VALUE_COLUMN = "value_column",
    VERDICT_ONLY = "verdict_only",
    WARM_UP = "warm_up",
    WEIGHTS = "weights",
    WINDOW = "window",
    WIRING = "wiring",
    WITHIN = "within",
    WITNESS = "witness",
}

impl Setting {
    /// The one with this [name](Self::name), if advice is ever about it.
    pub fn named(name: &str) -> Option<Self> {
        ALL.iter().copied().find(|setting| setting.0 == name)
    }

    /// Its name, in lower case and with `_` between words.
    pub fn name(self) -> &'static str {
        self.0
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{OPENING}{}{CLOSING}", self.0)
    }
}

/// A setting in a message.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Mention {
    /// The setting.
    pub setting: Setting,
    /// Whether a value follows it at once.
    pub has_value: bool,
}

/// `message`, with each setting and any `=` after it replaced by its `spelling`. Other text stays as
/// it is, in angle quotes too.
pub fn spell(message: &str, mut spelling: impl FnMut(Mention) -> String) -> Cow<'_, str> {
    let mut pieces = message.split(OPENING);
    let mut spelt = Cow::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let known =
            piece.split_once(CLOSING).and_then(|(name, rest)| Some((Setting::named(name)?, rest)));
        let Some((setting, rest)) = known else {
            spelt.to_mut().push(OPENING);
            spelt.to_mut().push_str(piece);
            continue;
        };
        let value = rest.strip_prefix('=');
        spelt.to_mut().push_str(&spelling(Mention { setting, has_value: value.is_some() }));
        spelt.to_mut().push_str(value.unwrap_or(rest));
    }
    spelt
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_settings_are_spelt() {
        let message = format!("the column \"‹a› ‹b\" needs {TIME}=none or {SKIP_ROWS}.");
        let spelt = spell(&message, |it| format!("{}/{}/", it.setting.name(), it.has_value));
        assert_eq!(spelt, "the column \"‹a› ‹b\" needs time/true/none or skip_rows/false/.");
    }
}
