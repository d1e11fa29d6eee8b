//! Dates and times of day, as loggers spell them.

use jiff::SignedDuration;
use jiff::civil::{Date, date};

use super::heading::is_among;

/// How to read a date such as `01/02/03`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year.
    DayFirst,
    /// Month, day, year.
    MonthFirst,
    /// Year, month, day.
    YearFirst,
}

impl DateOrder {
    /// Every order, the commonest first.
    pub const ALL: [Self; 3] = [Self::DayFirst, Self::MonthFirst, Self::YearFirst];

    /// The name used in flags and messages, such as `day-first`.
    pub fn name(self) -> &'static str {
        match self {
            Self::DayFirst => "day-first",
            Self::MonthFirst => "month-first",
            Self::YearFirst => "year-first",
        }
    }
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stamp {
    date: Option<Day>,
    /// Since midnight.
    clock: Option<SignedDuration>,
    /// Seconds east of UTC.
    offset: i64,
    /// Whether the clock is like `59:58.5`, which is how a spreadsheet cuts off the hours.
    pub(super) lacks_hours: bool,
    /// Whether the clock is like `13:05`, which is read as hours and minutes.
    pub(super) has_two_fields: bool,
}

#[derive(Clone, Copy, Debug)]
enum Day {
    /// Year, month and day.
    Certain([i64; 3]),
    /// Three numbers as they were written, and whether the first could be the year.
    Unordered([i64; 3], bool),
}

/// A run of digits, with the mark before it.
#[derive(Clone, Copy)]
struct Field<'a> {
    mark: char,
    digits: &'a str,
}

impl Field<'_> {
    fn value(self) -> Option<i64> {
        self.digits.parse::<u32>().ok().map(i64::from)
    }
}

/// The parts of a cell.
#[derive(Default)]
struct Tokens<'a> {
    fields: Vec<Field<'a>>,
    month: Option<i64>,
    afternoon: Option<bool>,
    summer: bool,
}

impl Stamp {
    pub(super) fn parse(cell: &str) -> Option<Self> {
        let Some(mut tokens) = Tokens::of(cell) else {
            return split_days(cell).and_then(|_| Self::parse_clock(cell));
        };
        tokens.split_compact();
        let date_fields = if tokens.month.is_some() { 2 } else { 3 };
        let hours = tokens.fields.iter().skip(1).position(|field| field.mark == ':');
        tokens.into_stamp(hours.map_or(date_fields, |hours| hours.min(date_fields)))
    }

    /// Reads a cell that is known to hold no date, so that `18.00.00` is a time of day too. A time
    /// since a start may be negative, or begin with its days as in `2 days 06:00:00`.
    pub(super) fn parse_clock(cell: &str) -> Option<Self> {
        let (days, cell) = split_days(cell).unwrap_or((0, cell));
        let tokens = Tokens::of(cell)?;
        let is_clock = cell.contains(':') || cell.matches('.').count() > 1;
        let mut stamp = tokens.into_stamp(0).filter(|stamp| is_clock && !stamp.has_date())?;
        let clock = if cell.starts_with('-') { -stamp.clock? } else { stamp.clock? };
        stamp.clock = Some(clock + SignedDuration::from_hours(24 * i64::from(days)));
        Some(stamp)
    }

    /// Whether it has a time other than midnight.
    pub(super) fn has_time_of_day(self) -> bool {
        self.clock.is_some_and(|clock| !clock.is_zero())
    }

    pub(super) fn has_date(self) -> bool {
        self.date.is_some()
    }

    /// The orders in which the date might be meant. There are none if its spelling settles that.
    pub(super) fn orders(self) -> &'static [DateOrder] {
        match self.date {
            Some(Day::Unordered(_, true)) => &DateOrder::ALL,
            Some(Day::Unordered(_, false)) => &DateOrder::ALL[..2],
            _ => &[],
        }
    }

    /// This date, at the time of day of `other`.
    pub(super) fn at(self, other: Self) -> Self {
        Self { date: self.date, ..other }
    }

    /// The time since 1970 began or, without a date, since midnight. `None` if there is no such day.
    pub(super) fn instant(self, order: DateOrder) -> Option<SignedDuration> {
        let clock = self.clock.unwrap_or_default() - SignedDuration::from_secs(self.offset);
        let [year, month, day] = match (self.date, order) {
            (None, _) => return Some(clock),
            (Some(Day::Certain(date)), _) => date,
            (Some(Day::Unordered([day, month, year], _)), DateOrder::DayFirst)
            | (Some(Day::Unordered([month, day, year], _)), DateOrder::MonthFirst)
            | (Some(Day::Unordered([year, month, day], _)), DateOrder::YearFirst) => {
                [year, month, day]
            }
        };
        Some(midnight([year, month, day])? + clock)
    }

    /// Whether the calendar has this day, in some order.
    pub(super) fn exists(self) -> bool {
        DateOrder::ALL.into_iter().any(|order| self.instant(order).is_some())
    }
}

/// Splits `2 days 06:00:00` into its days and the rest.
fn split_days(cell: &str) -> Option<(i32, &str)> {
    let (days, rest) = cell.split_once("day")?;
    Some((days.trim().parse().ok()?, rest.trim_start_matches(['s', ',']).trim_start()))
}

/// The time from the start of 1970 to the start of this day, if there is such a day.
pub(super) fn midnight([year, month, day]: [i64; 3]) -> Option<SignedDuration> {
    let century = match year {
        0..69 => 2000,
        69..100 => 1900,
        _ => 0,
    };
    let year = (century + year).try_into().ok()?;
    let day = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(day.duration_since(date(1970, 1, 1)))
}

impl<'a> Tokens<'a> {
    fn of(cell: &'a str) -> Option<Self> {
        const LONGEST: usize = 64;
        let mut rest = Some(cell).filter(|cell| cell.len() <= LONGEST)?;
        let (mut tokens, mut mark) = (Self::default(), ' ');
        while let Some(first) = rest.chars().next() {
            let run = |is_in: fn(char) -> bool| rest.find(|c| !is_in(c)).unwrap_or(rest.len());
            let length = if first.is_ascii_digit() {
                let length = run(|character| character.is_ascii_digit());
                tokens.fields.push(Field { mark, digits: &rest[..length] });
                mark = ' ';
                length
            } else if first.is_alphabetic() {
                let length = run(char::is_alphabetic);
                tokens.take_word(&rest[..length])?;
                mark = ' ';
                length
            } else {
                match first {
                    '-' | '+' | '/' | '.' | ',' | ':' | '_' => mark = first,
                    '\'' | '[' | ']' | '(' | ')' => {}
                    // What stands before a space, as in `5 May, 10:00`, joins nothing.
                    _ if first.is_whitespace() => mark = ' ',
                    _ => return None,
                }
                first.len_utf8()
            };
            rest = &rest[length..];
        }
        Some(tokens)
    }

    fn take_word(&mut self, word: &str) -> Option<()> {
        const MONTHS: [&str; 12] = [
            "jan january januar",
            "feb february februar",
            "mar march mär märz mrz",
            "apr april",
            "may mai",
            "jun june juni",
            "jul july juli",
            "aug august",
            "sep sept september",
            "oct october okt oktober",
            "nov november",
            "dec december dez dezember",
        ];
        // Only differences of time matter, so a zone's name counts just for its summer hour.
        const SUMMER: &str = "cest mesz eest west bst adt edt cdt mdt pdt akdt aedt acdt nzdt";
        const IDLE: &str = "t z m st nd rd th at utc gmt cet mez eet wet msk ist jst kst sgt hkt \
                            ast est cst mst pst akst hst aest acst awst nzst mon tue tues wed thu \
                            thur thurs fri sat sun monday tuesday wednesday thursday friday \
                            saturday sunday";
        match word {
            "T" | "Z" => {}
            _ if is_among(word, "am a pm p") => self.afternoon = Some(word.starts_with(['p', 'P'])),
            _ if is_among(word, SUMMER) => self.summer = true,
            _ if is_among(word, IDLE) => {}
            _ => self.month = Some((1..).zip(MONTHS).find(|(_, names)| is_among(word, names))?.0),
        }
        Some(())
    }

    /// Splits `20240105T103000` and `20240105103000` into their fields.
    fn split_compact(&mut self) {
        let is_dated = |digits: &str| digits.starts_with("19") || digits.starts_with("20");
        let (date, clock, taken) = match self.fields[..] {
            [Field { digits, .. }, ..] if !is_dated(digits) => return,
            [Field { digits, .. }, ..] if matches!(digits.len(), 12 | 14) => {
                (&digits[..8], &digits[8..], 1)
            }
            [date, clock, ..] if matches!((date.digits.len(), clock.digits.len()), (8, 4 | 6)) => {
                (date.digits, clock.digits, 2)
            }
            [Field { digits, .. }, ..] if digits.len() == 8 => (digits, "", 1),
            _ => return,
        };
        let date = [&date[..4], &date[4..6], &date[6..]].map(|digits| Field { mark: '-', digits });
        let clock = (0..clock.len())
            .step_by(2)
            .map(|at| Field { mark: if at == 0 { ' ' } else { ':' }, digits: &clock[at..at + 2] });
        self.fields.splice(..taken, date.into_iter().chain(clock));
    }

    /// `hours` is the index of the field at which the time of day begins, if there is one.
    fn into_stamp(mut self, hours: usize) -> Option<Stamp> {
        let mut stamp = Stamp { offset: if self.summer { 3600 } else { 0 }, ..Stamp::default() };
        if hours < self.fields.len() {
            let mut rest = &self.fields[hours..];
            take_clock(&mut rest, self.afternoon, &mut stamp)?;
            stamp.offset = take_offset(&mut rest).unwrap_or(stamp.offset);
            let after = self.fields.len() - rest.len();
            self.fields.drain(hours..after);
        }
        let is_year = |field: Field<'_>| field.digits.len() == 4;
        let may_be_year = |field: Field<'_>| matches!(field.digits.len(), 2 | 4);
        stamp.date = Some(match (&self.fields[..], self.month) {
            ([], None) => return stamp.clock.map(|_| stamp),
            (&[year, day], Some(month)) if is_year(year) => {
                Day::Certain([year.value()?, month, day.value()?])
            }
            (&[day, year], Some(month)) if may_be_year(year) => {
                Day::Certain([year.value()?, month, day.value()?])
            }
            (&[year, month, day], None) if is_year(year) && month.mark != ',' => {
                Day::Certain([year.value()?, month.value()?, day.value()?])
            }
            (&[a, b, c], None) if may_be_year(c) && b.mark == c.mark && b.mark != ',' => {
                Day::Unordered([a.value()?, b.value()?, c.value()?], !is_year(c) && b.mark == '-')
            }
            _ => return None,
        });
        let is_within_day = stamp.clock.is_none_or(|clock| clock <= SignedDuration::from_hours(24));
        is_within_day.then_some(stamp)
    }
}

/// Takes the next field if it follows one of `marks`.
fn take<'a>(fields: &mut &[Field<'a>], marks: &[char]) -> Option<Field<'a>> {
    let (&next, rest) = fields.split_first().filter(|(next, _)| marks.contains(&next.mark))?;
    *fields = rest;
    Some(next)
}

fn take_clock(fields: &mut &[Field<'_>], afternoon: Option<bool>, stamp: &mut Stamp) -> Option<()> {
    let first = fields.split_off_first()?.value()?;
    let sixtieths = |field: Field<'_>| field.value().filter(|&value| value <= 60);
    let minutes = take(fields, &[':', '.', '-', '_', ' ']);
    let seconds = minutes.and_then(|minutes| take(fields, &[minutes.mark]));
    let fraction = take(fields, &['.', ',', ':']);
    let nanoseconds = match fraction {
        // After a colon stands a count of milliseconds, which need not have three digits.
        Some(field) if field.mark == ':' && field.digits.len() < 3 => field.value()? * 1_000_000,
        Some(Field { digits, .. }) => {
            let digits = digits.bytes().chain(std::iter::repeat(b'0')).take(9);
            digits.fold(0, |value, digit| 10 * value + i64::from(digit - b'0'))
        }
        None => 0,
    };
    let minutes = minutes.map_or(Some(0), sixtieths)?;
    stamp.has_two_fields = seconds.is_none() && fraction.is_none() && afternoon.is_none();
    stamp.lacks_hours = seconds.is_none() && fraction.is_some();
    let hours = afternoon.map_or(first, |afternoon| first % 12 + if afternoon { 12 } else { 0 });
    let whole = match stamp.lacks_hours {
        true => 60 * first + minutes,
        false => 3600 * hours + 60 * minutes + seconds.map_or(Some(0), sixtieths)?,
    };
    stamp.clock = Some(SignedDuration::from_secs(whole) + SignedDuration::from_nanos(nanoseconds));
    Some(())
}

/// Takes `+01:00`, `-0500` or `+02`.
fn take_offset(fields: &mut &[Field<'_>]) -> Option<i64> {
    let first = take(fields, &['+', '-'])?;
    let value = first.value()?;
    let minutes = match take(fields, &[':']) {
        Some(minutes) => 60 * value + minutes.value()?,
        None if first.digits.len() > 2 => 60 * (value / 100) + value % 100,
        None => 60 * value,
    };
    Some(if first.mark == '-' { -60 * minutes } else { 60 * minutes })
}
