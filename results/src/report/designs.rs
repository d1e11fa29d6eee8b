//! A sweep over designs: which of them pass, and what each measure costs.

use std::collections::{HashMap, HashSet};

use lstmcert_engine::closed_loop::Choice;
use lstmcert_engine::decimal::{rounded_down, rounded_up};
use lstmcert_engine::setting::JOINT;
use lstmcert_engine::study::question::MeasureRange;
use lstmcert_engine::study::{Evaluation, Results};

use super::html::{Html, element, join, leaf, table};

/// The most cells of a map, which a table may leave mostly empty.
const MAX_CELLS: usize = 2500;

/// The designs of one group of results, each at its strictest guarantee.
pub struct Designs<'a> {
    results: &'a Results,
    cases: Vec<Evaluation<'a>>,
    axes: Vec<Axis<'a>>,
    measures: Vec<String>,
}

/// A name that is set, with its values in the order of the sweep.
struct Axis<'a> {
    name: &'a str,
    values: Vec<String>,
}

/// Rows under a header. Each cell comes with the verdict of its design, if it is to show that.
pub struct Grid {
    /// The headings.
    pub header: Vec<String>,
    /// Cells, each with any verdict.
    pub rows: Vec<Vec<(String, Option<&'static str>)>>,
}

impl<'a> Designs<'a> {
    /// None unless `results` has several designs, and nothing else.
    pub fn of(results: &'a Results) -> Option<Self> {
        let cases: Vec<_> = results.evaluations().collect();
        if cases.len() < 2 || cases.iter().any(|case| case.definition.design().is_empty()) {
            return None;
        }
        let axis = |(name, _): &'a (String, Choice)| Axis {
            name,
            values: distinct(cases.iter().map(|&case| value(case, name))),
        };
        let axes = cases[0].definition.design().0.iter().map(axis).collect();
        let measures = cases.iter().flat_map(|case| {
            case.limits().measures().map(|it| it.name().to_owned()).collect::<Vec<_>>()
        });
        let measures = distinct(measures);
        Some(Self { results, cases, axes, measures })
    }

    fn systems(&self) -> Vec<String> {
        distinct(self.cases.iter().map(|&case| system(case)))
    }

    /// What was swept, and at which guarantee.
    pub fn heading(&self) -> String {
        let guarantee = self.cases[0].strictest().guarantee;
        format!(
            "{} designs of {}, each on the same {} scenarios, at epsilon {} and beta {}",
            self.cases.len(),
            self.systems().join(" and "),
            guarantee.scenarios,
            rounded_up(guarantee.epsilon.get(), 3),
            rounded_up(guarantee.beta.get(), 3)
        )
    }

    /// A row for each design: its values, its verdict, what fails, and each measure's range.
    pub fn table(&self) -> Grid {
        let has_systems = self.systems().len() > 1;
        let names = has_systems.then_some("system").into_iter();
        let names = names.chain(self.axes.iter().map(|axis| axis.name));
        let names = names.chain(["verdict", "violations"]);
        let header = names.map(String::from).chain(self.measures.clone()).collect();
        let row = |&case: &Evaluation<'a>| {
            let values = self.axes.iter().map(|axis| value(case, axis.name));
            let values = has_systems.then(|| system(case)).into_iter().chain(values);
            let range = |name: &String| {
                measure(case, name).map_or("-".into(), |it| {
                    format!("{} to {}", rounded_down(it.low, 3), rounded_up(it.high, 3))
                })
            };
            let found = [violations(case)].into_iter().chain(self.measures.iter().map(range));
            let verdict = (verdict(case), case.strictest().word());
            let plain = |text| (text, None);
            values.map(plain).chain([verdict]).chain(found.map(plain)).collect()
        };
        Grid { header, rows: self.cases.iter().map(row).collect() }
    }

    /// The verdicts against the two names that vary, if two do.
    pub fn verdict_map(&self) -> Option<Grid> {
        self.cases.iter().find_map(|case| case.strictest().word())?;
        self.map(verdict)
    }

    /// The same with what a `cell` says of each design. One without a certificate is marked so.
    fn map(&self, cell: impl Fn(Evaluation<'a>) -> String) -> Option<Grid> {
        let mut varying: Vec<_> = self.axes.iter().filter(|it| it.values.len() > 1).collect();
        // A page and a terminal both have more room downwards.
        varying.sort_by_key(|axis| std::cmp::Reverse(axis.values.len()));
        let [down, across] = varying[..] else { return None };
        if self.systems().len() > 1 || down.values.len() * across.values.len() > MAX_CELLS {
            return None;
        }
        let place = |&case: &Evaluation<'a>| ([down, across].map(|it| value(case, it.name)), case);
        let cases: HashMap<_, _> = self.cases.iter().map(place).collect();
        let row = |first: &String| {
            let cells = across.values.iter().map(|second| {
                let case = cases.get(&[first.clone(), second.clone()]);
                case.map_or(("failed".into(), None), |&it| (cell(it), it.strictest().word()))
            });
            [(first.clone(), None)].into_iter().chain(cells).collect()
        };
        let corner = format!("{} / {}", down.name, across.name);
        let header = [corner].into_iter().chain(across.values.clone()).collect();
        Some(Grid { header, rows: down.values.iter().map(row).collect() })
    }

    /// How sure the ranges of the measures are, if there are any.
    pub fn measures_note(&self) -> Option<String> {
        self.measures.first()?;
        let earned = self.cases.iter().map(|case| case.strictest().bounds()?.measures_epsilon);
        Some(match earned.collect::<Option<Vec<f64>>>() {
            Some(epsilons) => format!(
                "A new scenario leaves the ranges of a design's measures with probability at most {}.",
                rounded_up(epsilons.into_iter().fold(0.0, f64::max), 3)
            ),
            None => "There are too few scenarios to guarantee the ranges of the measures.".into(),
        })
    }

    /// What picking one of them does to its confidence.
    pub fn caution(&self) -> String {
        // A sum of round betas must not be rounded up for its last bit.
        let confidence = match self.results.study().joint_beta() * (1.0 - 1e-12) {
            beta if beta < 1.0 => format!("1 - {}", rounded_up(beta, 3)),
            _ => "which promises nothing".into(),
        };
        format!(
            "A design that is picked from these {} holds only at their joint confidence, \
             {confidence}. With {JOINT}, that is the confidence which you ask for.",
            self.cases.len()
        )
    }
}

/// The page's part on designs, which is empty unless `results` has several.
pub(super) fn section(results: &Results) -> Html {
    let Some(designs) = Designs::of(results) else { return Html::default() };
    let of_measure = |name: &String| {
        let highest = |case| measure(case, name).map_or("-".into(), |it| rounded_up(it.high, 3));
        Some((format!("{name}, at most"), designs.map(highest)?))
    };
    let maps = designs.verdict_map().map(|map| ("Verdict".to_owned(), map));
    let maps = maps.into_iter().chain(designs.measures.iter().filter_map(of_measure));
    let figure = |(title, map): (String, Grid)| {
        element("figure", [element("figcaption", [leaf("b", title)]), map.html()])
    };
    join([
        leaf("h2", "Designs"),
        leaf("p", format_args!("{}. {}", designs.heading(), designs.caution())),
        element("div class=\"figures\"", maps.map(figure)),
        designs.table().html(),
        join(designs.measures_note().map(|note| leaf("p class=\"note\"", note))),
    ])
}

impl Grid {
    /// The header, and then the rows.
    pub fn text(&self) -> Vec<Vec<String>> {
        let rows = self.rows.iter().map(|row| row.iter().map(|(text, _)| text.clone()).collect());
        [self.header.clone()].into_iter().chain(rows).collect()
    }

    fn html(&self) -> Html {
        let cell = |(text, verdict): &(String, Option<&str>)| match verdict {
            Some(verdict) => leaf(&format!("td class=\"design {verdict}\""), text),
            None => leaf("td", text),
        };
        table(&self.header, self.rows.iter().map(|row| row.iter().map(cell).collect()))
    }
}

/// `texts` in their order, once each.
fn distinct(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    texts.filter(|text| seen.insert(text.clone())).collect()
}

fn system(case: Evaluation<'_>) -> String {
    case.definition.design().system_in(case.name).to_owned()
}

fn value(case: Evaluation<'_>, name: &str) -> String {
    case.definition.design().get(name).map(Choice::to_string).unwrap_or_default()
}

fn verdict(case: Evaluation<'_>) -> String {
    case.qualified(case.strictest().word().unwrap_or("-"))
}

fn measure<'a>(case: Evaluation<'a>, name: &str) -> Option<&'a MeasureRange> {
    let place = case.limits().measures().position(|measure| measure.name() == name)?;
    case.strictest().bounds()?.measures.get(place)
}

/// How many scenarios violate, and what they fail. A verdict alone knows only of its witness.
fn violations(case: Evaluation<'_>) -> String {
    let (finding, limits) = (case.strictest(), case.limits());
    let Some(judgement) = finding.judgement() else { return "-".into() };
    if judgement.violations == 0 {
        return "0".into();
    }
    let fails = |place: usize| match finding.bounds() {
        Some(bounds) => bounds.requirements[place].violations > 0,
        None => judgement.requirement == Some(place),
    };
    let failed = limits.requirements().enumerate().filter(|&(place, _)| fails(place));
    let of_limits = judgement.requirement.is_none().then_some("limits");
    let causes: Vec<_> = of_limits.into_iter().chain(failed.map(|(_, it)| it.name())).collect();
    let more = if finding.bounds().is_some() { "" } else { " or more" };
    format!("{}{more} ({})", judgement.violations, causes.join(", "))
}
