//! Which of the first rows are the title, the header, the units and the settings.

use lstmcert_engine::setting::SKIP_ROWS;

use super::body::{Body, Content, is_unnamed_header};
use super::names;
use super::row::Row;
use crate::error::{Result, ensure};
use crate::table::layout::{Layout, StatedStep};
use crate::table::{heading, number};

/// The first rows of a table.
pub(super) struct Top<'a> {
    rows: &'a [Row],
    /// Whether spaces separate the cells.
    spaced: bool,
    body: Body,
    header: Option<usize>,
    units: Option<usize>,
    /// Whether the header is a row such as `0,1,2`.
    is_numbered: bool,
    /// The index of the first row after the header and all that goes with it.
    start: usize,
}

impl<'a> Top<'a> {
    pub(super) fn read(rows: &'a [Row], separator: u8) -> Result<Self> {
        let body = Body::find(rows, 0)?;
        let start = body.first;
        let spaced = separator == b' ';
        let mut top =
            Self { rows, spaced, body, header: None, units: None, is_numbered: false, start };
        // Units under the first row of numbers show that those were the channels' names.
        if rows.get(start + 1).is_some_and(|row| row.cells().all(heading::is_unit))
            && rows[start].cells().all(is_channel_number)
        {
            top.body = Body::find(rows, start + 1)?;
        }
        top.header = top.header_row();
        match top.header {
            Some(header) => top.check_not_data(header)?,
            None if is_numbering(&rows[top.body.first..])? => {
                top.header = Some(top.body.first);
                top.is_numbered = true;
                top.body = Body::find(rows, top.body.first + 1)?;
            }
            None => {}
        }
        top.start = top.header.map_or(top.body.first, |header| header + 1);
        while top.start < top.body.first {
            let row = &rows[top.start];
            if top.is_units(top.start) {
                top.units.get_or_insert(top.start);
            } else if !row.is_rule() && !row.is_comment() && !top.continues_header(row) {
                break;
            }
            row.check_comment(top.width())?;
            top.start += 1;
        }
        Ok(top)
    }

    /// Whether `row` is a further line of the header: one that says how a logger took each signal, as
    /// in `,Avg,Max`, or the line on which pandas names its index.
    fn continues_header(&self, row: &Row) -> bool {
        let is_sampling = self.units.is_some() && row.cell(0).is_empty() && self.leads_with_time();
        (is_sampling && !row.cells().any(number::is_placeholder)) || self.names_index(row)
    }

    fn names_index(&self, row: &Row) -> bool {
        let is_unnamed = self.header.is_some_and(|at| self.rows[at].cell(0).is_empty());
        is_unnamed && row.width() == 1 && row.cell(0).starts_with(char::is_alphabetic)
    }

    /// The column and the number of words of stamps that spaces split, if they have just one name.
    pub(super) fn split_stamp(&self) -> Option<(usize, usize)> {
        let names = self.words(&self.rows[self.header.filter(|_| self.spaced)?]).len();
        let unnamed = self.width().checked_sub(names).filter(|&count| count > 0)?;
        let is_stamp = |&at: &usize| {
            (self.body.content(at), self.body.content(at + 1)) == (Content::Date, Content::Clock)
        };
        let column = (0..self.width()).find(is_stamp)?;
        // A third word is AM, PM or a zone.
        let has_third = unnamed > 1 && self.body.content(column + 2) == Content::Text;
        Some((column, 2 + usize::from(has_third)))
    }

    /// Whether each row begins with a name in quotes that the header does not head, as R writes it.
    fn has_row_names(&self, names: &[String]) -> bool {
        let data = &self.rows[self.start..];
        names.len() + 1 == self.width() && data.iter().all(|row| row.has_quoted_label)
    }

    /// The row of groups above the header, as in `Time,Flow,` above `,in,out`.
    fn groups(&self) -> Option<Vec<String>> {
        let header = self.header.filter(|_| !self.spaced)?;
        let row = &self.rows[header.checked_sub(1)?];
        let is_adjacent = row.line() + 1 == self.rows[header].line();
        let is_words = !row.is_comment() && row.is_words();
        (is_adjacent && is_words && row.width() <= self.width()).then(|| self.words(row))
    }

    pub(super) fn first_row(&self) -> &'a Row {
        &self.rows[self.start]
    }

    /// The number of cells in a usual row.
    pub(super) fn width(&self) -> usize {
        self.body.width()
    }

    pub(super) fn leads_with_time(&self) -> bool {
        let is_named = self.header.is_some_and(|at| heading::is_time(self.rows[at].cell(0)));
        matches!(self.body.content(0), Content::Date | Content::Clock)
            || (is_named && self.body.content(0) == Content::Number)
    }

    /// The header, the row of units, and the nearest of the other rows above the data.
    pub(super) fn headings(&self) -> impl Iterator<Item = &'a Row> {
        const MOST: usize = 8;
        let nearest = self.start.saturating_sub(MOST);
        let far = self.header.into_iter().chain(self.units).filter(move |&at| at < nearest);
        far.chain(nearest..self.start).map(|at| &self.rows[at])
    }

    /// What these rows say, with `skipped` lines above them. Without a header there are no names.
    pub(super) fn layout(&self, skipped: usize) -> Layout {
        let cells = |at: Option<usize>| at.map_or(Vec::new(), |at| self.words(&self.rows[at]));
        let (mut names, mut units) = (cells(self.header), cells(self.units));
        // A number in the row of units is a setting, and the name above it heads no column.
        let is_setting = |column: usize| units.get(column).and_then(|it| number::parse(it));
        if let Some(settings) = (self.width()..names.len()).find(|&at| is_setting(at).is_some()) {
            names.truncate(settings);
        }
        for unit in &mut units {
            let bare = unit.strip_prefix(['[', '(']).and_then(|it| it.strip_suffix([']', ')']));
            let bare = bare.unwrap_or(unit).trim();
            *unit = if number::is_dashes(bare) { String::new() } else { bare.to_owned() };
        }
        // A historian writes a tag above its stamps, and nothing above its values.
        let is_stamp = |column| matches!(self.body.content(column), Content::Date | Content::Clock);
        if names.len() > 2
            && names.len() + 1 == self.width()
            && names[1].is_empty()
            && is_stamp(names.len() - 1)
        {
            names.push(String::new());
        }
        let full_names = self.groups().map_or(Vec::new(), |it| names::merge(&mut names, &it));
        let below = &self.rows[self.header.map_or(self.start, |header| header + 1)..self.start];
        if let Some(row) = below.iter().find(|row| self.names_index(row)) {
            names[0] = row.cell(0).to_owned();
        }
        let has_index = self.header.is_some() && self.has_row_names(&names);
        if has_index {
            names.insert(0, String::new());
        }
        let mut layout = Layout { full_names, has_index, ..Layout::new(names, &units) };
        if self.is_numbered {
            layout.doubts.push(format!(
                "line {} counts the columns, and is taken for the header; if it is data, put names \
                 above it",
                self.rows[self.start - 1].line()
            ));
        }
        layout.header_line = self.header.map(|at| self.rows[at].line());
        layout.units_line = self.units.map(|at| self.rows[at].line());
        layout.stated_steps.extend(self.stated_step());
        (1..=skipped).for_each(|line| layout.skipped.push(line));
        for at in (0..self.start).filter(|&at| ![self.header, self.units].contains(&Some(at))) {
            let row = &self.rows[at];
            layout.skipped.push(row.line());
            if row.cells().all(|cell| cell == "-") {
                layout.doubts.push(format!(
                    "line {} holds only dashes, and is skipped: it is read neither as units nor as \
                     data",
                    row.line()
                ));
            }
        }
        layout
    }

    /// The row above the data that is most like a header, and the lowest of those.
    fn header_row(&self) -> Option<usize> {
        let width = self.width();
        let is_title = |row: &Row| match row.is_comment() {
            true => self.words(row).len() != width,
            false => (row.width() == 1 && width > 1) || row.is_rule(),
        };
        let candidates = (0..self.body.first).filter(|&at| !is_title(&self.rows[at]));
        candidates.max_by_key(|&at| {
            let row = &self.rows[at];
            let is_named = self.body.numbers(row).next().is_none() || self.numbers_channels(at);
            let repeats = width > 1 && row.cells().all(|cell| cell == row.cell(0));
            let follows_units = at > 0 && row.cell(0).is_empty() && self.is_units(at - 1);
            (is_named, !repeats, !(self.is_units(at) || follows_units), !row.is_comment())
        })
    }

    /// Whether the row is a header such as an oscilloscope's `x-axis,1,2`.
    fn numbers_channels(&self, at: usize) -> bool {
        let row = &self.rows[at];
        let mut numbers = row.cells().filter(|cell| number::parse(cell).is_some());
        let is_marked = heading::is_time(row.cell(0)) || self.is_units(at + 1);
        row.width() == self.width() && numbers.all(is_channel_number) && is_marked
    }

    /// Whether the row is like `s, mL/s, [-]`.
    fn is_units(&self, at: usize) -> bool {
        let Some(row) = self.rows.get(at).filter(|row| !row.is_rule()) else { return false };
        let mut cells = self.words(row);
        let is_setting = |cell: &String| cell.is_empty() || number::parse(cell).is_some();
        while cells.len() > self.width() && cells.last().is_some_and(is_setting) {
            cells.pop();
        }
        let filled = || cells.iter().map(String::as_str).filter(|cell| !cell.is_empty());
        let is_name = |cell| heading::is_time(cell) && heading::seconds_in(cell).is_none();
        if filled().any(|cell| number::is_placeholder(cell) || is_name(cell)) {
            return false;
        }
        if filled().all(heading::may_be_unit) {
            return filled().any(|cell| cell.len() > 1 || ["s", "-", "%", "V"].contains(&cell));
        }
        // Some of the units are unknown, so the row above must bear the others out.
        let above = self.rows[..at].iter().rfind(|row| !row.is_rule());
        let names = above.map_or(Vec::new(), |row| self.words(row));
        // A Campbell logger gives its stamps the unit TS, and others give their format.
        let is_format =
            |cell: &str| ["h:m", "m:s", "yy"].iter().any(|it| cell.to_lowercase().contains(it));
        let is_of_time =
            |cell: &str| heading::seconds_in(cell).is_some() || cell == "TS" || is_format(cell);
        let times_a_time =
            names.iter().zip(&cells).any(|(name, cell)| heading::is_time(name) && is_of_time(cell));
        let plain = filled().filter(|cell| heading::is_unit(cell)).count();
        names.len() >= cells.len()
            && filled().all(|cell| cell == "1" || number::parse(cell).is_none())
            && (times_a_time || (plain > 1 && 2 * plain >= filled().count()))
    }

    /// The cells of a row of names or units.
    fn words(&self, row: &Row) -> Vec<String> {
        let is_bracketed = |word: &str| word.starts_with(['(', '[']);
        // Spaces split `flow (l/s)` in two, which shows in the row's width.
        let is_split = self.spaced && row.width() > self.width();
        let mut words: Vec<String> = Vec::new();
        for (column, cell) in row.cells().enumerate() {
            // NumPy and MATLAB write the header as a comment.
            let commented = column == 0 && row.is_comment() && (cell != "%" || self.spaced);
            let word = if commented { cell.trim_start_matches(['#', '%', '/', ' ']) } else { cell };
            match words.last_mut() {
                _ if self.spaced && word.is_empty() => {}
                Some(last) if is_split && is_bracketed(word) && !is_bracketed(last) => {
                    *last = format!("{last} {word}");
                }
                _ => words.push(word.strip_prefix('\'').unwrap_or(word).to_owned()),
            }
        }
        words
    }

    /// A row such as `start,1,2,3` could head the table or belong to it.
    fn check_not_data(&self, at: usize) -> Result<()> {
        let (header, width) = (&self.rows[at], self.width());
        let is_numeric =
            width > 1 && header.width() == width && header.count_numbers() + 1 >= width;
        ensure!(
            !is_numeric || is_unnamed_header(self.rows, header) || self.numbers_channels(at),
            Ambiguous,
            "line {0} could be a header or data; give every column a name that is not a number, \
             or leave the line out with {SKIP_ROWS}={0}",
            header.line()
        );
        Ok(())
    }

    /// A setting that gives the time between rows: above the data, beside it, or under its name.
    fn stated_step(&self) -> Option<StatedStep> {
        const SETTINGS_ROWS: usize = 50;
        let setting = |label: &str, value: &str, beside: &str| {
            let value =
                number::parse(value).filter(|_| number::doubtful_mark(value) != Some(','))?;
            let seconds = heading::stated_step(label, value, beside);
            let is_vague = heading::is_among(label, "step increment interval") && value > 0.0;
            let seconds = seconds.map(|it| (it, true)).or(is_vague.then_some((value, false)));
            seconds.map(|(seconds, is_certain)| StatedStep::new(label, seconds, is_certain))
        };
        let is_beside = |column| self.body.content(column) == Content::Blank;
        let under_its_name = self.header.and_then(|header| {
            let below = &self.rows[self.units.unwrap_or(self.start)];
            let is_alone =
                |column| self.rows[self.start + 1..].iter().all(|row| row.cell(column).is_empty());
            let names = self.rows[header].cells().enumerate().filter(|&(at, _)| is_beside(at));
            let mut found =
                names.filter_map(|(at, name)| Some((at, setting(name, below.cell(at), "")?)));
            let (_, step) =
                found.find(|(at, _)| self.start + 1 < self.rows.len() && is_alone(*at))?;
            Some(StatedStep { is_certain: step.is_certain || self.units.is_some(), ..step })
        });
        let rows = self.rows.iter().enumerate().take(self.start + SETTINGS_ROWS);
        let after_its_name = rows.flat_map(|(at, row)| {
            let labels =
                (0..row.width()).filter(move |&column| at < self.start || is_beside(column));
            labels.filter_map(move |it| setting(row.cell(it), row.cell(it + 1), row.cell(it + 2)))
        });
        under_its_name.into_iter().chain(after_its_name).min_by_key(|step| !step.is_certain)
    }
}

fn is_channel_number(cell: &str) -> bool {
    cell.parse::<u16>().is_ok_and(|number| cell == number.to_string())
}

/// Whether the first row is `0,1,2` or `1,2,3`, with which programs head columns that have no names.
/// That could be data too, unless some column is far from it in the rows below.
fn is_numbering(rows: &[Row]) -> Result<bool> {
    const FEWEST_ROWS: usize = 5;
    let [first, below @ ..] = rows else { return Ok(false) };
    let counts_from =
        |start: usize| (start..).zip(first.cells()).all(|(at, cell)| cell == at.to_string());
    let (width, is_from_zero) = (first.width(), counts_from(0));
    if below.is_empty() || width < 2 || !(is_from_zero || counts_from(1)) {
        return Ok(false);
    }
    let is_far = |column: usize| {
        let own = (column + usize::from(!is_from_zero)) as f64;
        let values = below.iter().filter_map(|row| number::parse(row.cell(column)));
        let [low, high] = values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
            [low.min(value), high.max(value)]
        });
        (low - own).max(own - high) > high - low
    };
    if width > 2 && below.len() >= FEWEST_ROWS && (0..width).any(is_far) {
        return Ok(true);
    }
    let has_decimals = |cell: &str| cell.contains(['.', ',']);
    let always_has_decimals = |column| below.iter().all(|row| has_decimals(row.cell(column)));
    let is_unlike = (is_from_zero && below[0].cells().all(has_decimals))
        || (width > 2 && below.len() >= FEWEST_ROWS && (0..width).any(always_has_decimals));
    ensure!(
        !is_unlike,
        Ambiguous,
        "line {0} could be column numbers or data; put names above it if it is data, and leave it \
         out with {SKIP_ROWS}={0} if not",
        first.line()
    );
    Ok(false)
}
