//! The grammar, by recursive descent. Each rule binds tighter than the one before it.
//!
//! ```text
//! implication = disjunction [("implies" | "->") disjunction]
//! disjunction = conjunction {"or" conjunction}
//! conjunction = until {"and" until}
//! until       = prefixed ["until" [interval] prefixed]
//! prefixed    = ("not" | ONE-SIDED [interval]) prefixed | comparison
//! comparison  = sum [("<" | "<=" | ">" | ">=") sum]
//! sum         = product {("+" | "-") product}
//! product     = signed {("*" | "/") signed}
//! signed      = ("-" | "+") signed | atom ["^" signed]
//! atom        = NUMBER | NAME | FUNCTION "(" implication {"," implication} ")" | "(" implication ")"
//! ```

use std::ops::{Range, RangeInclusive};

use super::mistake::{Fault, nearest};
use super::number::{Binary, Unary};
use super::syntax::{Bound, Expression, Kind, Measure, Temporal, too_deep};
use super::token::{KEYWORDS, Token, tokens};
use super::{MAX_LENGTH, MAX_NESTING, MAX_PREMISES};

type Parsed = Result<Expression, Fault>;

/// How each function is written, what it is, and how many arguments it takes.
static FUNCTIONS: [(&str, Kind, RangeInclusive<usize>); 26] = [
    ("abs(x)", Kind::Unary(Unary::Abs), 1..=1),
    ("sqrt(x)", Kind::Unary(Unary::Sqrt), 1..=1),
    ("exp(x)", Kind::Unary(Unary::Exp), 1..=1),
    ("log(x)", Kind::Unary(Unary::Log), 1..=1),
    ("sin(x)", Kind::Unary(Unary::Sin), 1..=1),
    ("cos(x)", Kind::Unary(Unary::Cos), 1..=1),
    ("tan(x)", Kind::Unary(Unary::Tan), 1..=1),
    ("tanh(x)", Kind::Unary(Unary::Tanh), 1..=1),
    ("sign(x)", Kind::Unary(Unary::Sign), 1..=1),
    ("floor(x)", Kind::Unary(Unary::Floor), 1..=1),
    ("atan2(y, x)", Kind::Binary(Binary::Atan2), 2..=2),
    ("min(a, b, ...); the least value over time is lowest(x)", Kind::Binary(Binary::Min), MANY),
    ("max(a, b, ...); the largest value over time is highest(x)", Kind::Binary(Binary::Max), MANY),
    ("clamp(x, low, high)", Kind::Clamp, 3..=3),
    ("if(CONDITION, a, b)", Kind::If, 3..=3),
    ("diff(x)", Kind::Diff, 1..=1),
    ("delay(x, steps, before)", Kind::Delay, 3..=3),
    ("highest(x)", Kind::Measure(Measure::Highest), 1..=1),
    ("lowest(x)", Kind::Measure(Measure::Lowest), 1..=1),
    ("mean(x)", Kind::Measure(Measure::Mean), 1..=1),
    ("rms(x)", Kind::Measure(Measure::Rms), 1..=1),
    ("total(x)", Kind::Measure(Measure::Total), 1..=1),
    ("final(x)", Kind::Measure(Measure::Final), 1..=1),
    ("count(CONDITION)", Kind::Measure(Measure::Count), 1..=1),
    ("overshoot(y, r) or overshoot(y, r, least)", Kind::Measure(Measure::Overshoot), 2..=3),
    ("settling(y, r, band)", Kind::Measure(Measure::Settling), 3..=3),
];
const MANY: RangeInclusive<usize> = 2..=usize::MAX;

const COMPARISONS: [(&str, Kind); 4] = [
    ("<", Kind::Binary(Binary::Below)),
    ("<=", Kind::Binary(Binary::AtMost)),
    (">", Kind::Binary(Binary::Above)),
    (">=", Kind::Binary(Binary::AtLeast)),
];

const ONE_SIDED: [(&str, Temporal); 4] = [
    ("always", Temporal::Always),
    ("eventually", Temporal::Eventually),
    ("once", Temporal::Once),
    ("historically", Temporal::Historically),
];

pub(crate) fn parse(text: &str) -> Parsed {
    if let Some((at, _)) = text.char_indices().nth(MAX_LENGTH) {
        let problem = format!("the formula is too long: the limit is {MAX_LENGTH} characters");
        return Err(Fault::new(problem, at..text.len()));
    }
    let mut parser = Parser { tokens: tokens(text)?, next: 0, nesting: 0 };
    let tree = parser.implication()?;
    if parser.peek() != Token::End {
        return Err(parser.unexpected("an operator, or the end of the formula,"));
    }
    if let Some(excess) = tree.nodes().filter(|node| node.kind == Kind::Implies).nth(MAX_PREMISES) {
        return Err(excess.fault(format!("the limit is {MAX_PREMISES} implies in one formula")));
    }
    Ok(tree)
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn implication(&mut self) -> Parsed {
        let operators = [("implies", Kind::Implies), ("->", Kind::Implies)];
        let advice = "brackets must show which implies comes first";
        self.pair(Self::disjunction, &operators, advice)
    }

    fn disjunction(&mut self) -> Parsed {
        self.chain(Self::conjunction, &[("or", Kind::Or)])
    }

    fn conjunction(&mut self) -> Parsed {
        self.chain(Self::until, &[("and", Kind::And)])
    }

    fn until(&mut self) -> Parsed {
        let (start, left) = (self.span().start, self.prefixed()?);
        if !self.accept("until") {
            return Ok(left);
        }
        let kind = Kind::Temporal(Temporal::Until, self.interval()?);
        let right = self.prefixed()?;
        if self.peek() == Token::Fixed("until") {
            return Err(Fault::new("brackets must show which until comes first", self.span()));
        }
        self.node(kind, vec![left, right], start)
    }

    fn prefixed(&mut self) -> Parsed {
        let start = self.span().start;
        let kind = if self.accept("not") {
            Kind::Not
        } else if let Some(operator) = self.accept_any(&ONE_SIDED) {
            Kind::Temporal(operator, self.interval()?)
        } else {
            return self.pair(Self::sum, &COMPARISONS, "write a < y < b as a < y and y < b");
        };
        let operand = self.nested(Self::prefixed)?;
        self.node(kind, vec![operand], start)
    }

    fn sum(&mut self) -> Parsed {
        let operators = [("+", Kind::Binary(Binary::Add)), ("-", Kind::Binary(Binary::Subtract))];
        self.chain(Self::product, &operators)
    }

    fn product(&mut self) -> Parsed {
        let operators =
            [("*", Kind::Binary(Binary::Multiply)), ("/", Kind::Binary(Binary::Divide))];
        self.chain(Self::signed, &operators)
    }

    fn signed(&mut self) -> Parsed {
        let start = self.span().start;
        if self.accept("+") {
            return self.nested(Self::signed);
        }
        if self.accept("-") {
            let operand = self.nested(Self::signed)?;
            return self.node(Kind::Unary(Unary::Negate), vec![operand], start);
        }
        let base = self.atom()?;
        if !self.accept("^") {
            return Ok(base);
        }
        let exponent = self.nested(Self::signed)?;
        self.node(Kind::Binary(Binary::Power), vec![base, exponent], start)
    }

    fn atom(&mut self) -> Parsed {
        let start = self.span().start;
        if self.accept("(") {
            let inner = self.nested(Self::implication)?;
            self.expect(")")?;
            return Ok(inner);
        }
        let kind = match self.peek() {
            Token::Word(word) if matches!(self.after_next(), Token::Fixed("(" | "[")) => {
                return self.call(word);
            }
            Token::Word(name) | Token::Quoted(name) => Kind::Name(name.to_owned()),
            Token::Number(number) => Kind::Number(number),
            Token::Fixed("step") => Kind::Step,
            Token::Fixed("time") => Kind::Time,
            Token::Fixed("*") => return Err(self.unexpected("a number or a name (a power is x^2)")),
            _ => return Err(self.unexpected("a number, a name or a bracket")),
        };
        self.next += 1;
        self.node(kind, Vec::new(), start)
    }

    fn call(&mut self, word: &str) -> Parsed {
        let start = self.span().start;
        let name = |usage: &'static str| usage.split_once('(').map_or(usage, |(name, _)| name);
        let Some((usage, kind, counts)) = FUNCTIONS.iter().find(|it| name(it.0) == word) else {
            let known = FUNCTIONS.iter().map(|(usage, ..)| name(usage)).chain(KEYWORDS);
            let guess = nearest(word, known).unwrap_or_default();
            let problem =
                format!("no function or operator is called {word}; did you mean {guess}?");
            return Err(Fault::new(problem, self.span()));
        };
        self.next += 1;
        self.expect("(")?;
        let mut arguments = vec![self.nested(Self::implication)?];
        while self.accept(",") {
            arguments.push(self.nested(Self::implication)?);
        }
        self.expect(")")?;
        if !counts.contains(&arguments.len()) {
            let problem = format!("the number of arguments is wrong: write {usage}");
            return Err(Fault::new(problem, self.since(start)));
        }
        self.node(kind.clone(), arguments, start)
    }

    fn interval(&mut self) -> Result<Option<[Bound; 2]>, Fault> {
        if !self.accept("[") {
            return Ok(None);
        }
        let first = self.bound()?;
        if !self.accept(":") {
            self.expect(",")?;
        }
        let last = self.bound()?;
        self.expect("]")?;
        Ok(Some([first, last]))
    }

    fn bound(&mut self) -> Result<Bound, Fault> {
        let start = self.span().start;
        let Token::Number(value) = self.peek() else {
            return Err(self.unexpected("a number of steps from 0 on, or of seconds as in 2.5s,"));
        };
        self.next += 1;
        let is_seconds = self.peek() == Token::Word("s");
        if is_seconds {
            self.next += 1;
        } else if matches!(self.peek(), Token::Word(_)) {
            return Err(Fault::new("the only unit is s, for seconds", self.span()));
        }
        Ok(Bound { value, is_seconds, span: self.since(start) })
    }

    /// Operands joined by any of these `operators`, from the left.
    fn chain(&mut self, operand: fn(&mut Self) -> Parsed, operators: &[(&str, Kind)]) -> Parsed {
        let (start, mut left) = (self.span().start, operand(self)?);
        while let Some(kind) = self.accept_any(operators) {
            let right = operand(self)?;
            left = self.node(kind, vec![left, right], start)?;
        }
        Ok(left)
    }

    /// One operand or two. Languages disagree on what a third would mean, so it gets `advice`.
    fn pair(
        &mut self,
        operand: fn(&mut Self) -> Parsed,
        operators: &[(&str, Kind)],
        advice: &str,
    ) -> Parsed {
        let (start, left) = (self.span().start, operand(self)?);
        let Some(kind) = self.accept_any(operators) else { return Ok(left) };
        let (right, next) = (operand(self)?, self.span());
        if self.accept_any(operators).is_some() {
            return Err(Fault::new(advice, next));
        }
        self.node(kind, vec![left, right], start)
    }

    /// Every recursion passes through here, so that none can overflow the stack.
    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.nesting == MAX_NESTING {
            return Err(too_deep(self.span()));
        }
        self.nesting += 1;
        let parsed = rule(self);
        self.nesting -= 1;
        parsed
    }

    fn node(&self, kind: Kind, operands: Vec<Expression>, start: usize) -> Parsed {
        Expression::new(kind, operands, self.since(start))
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn after_next(&self) -> Token<'a> {
        self.tokens.get(self.next + 1).map_or(Token::End, |(token, _)| *token)
    }

    /// The bytes of the next token.
    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    /// The bytes from `start` to the end of the last token that was taken.
    fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.next - 1].1.end
    }

    fn accept(&mut self, fixed: &str) -> bool {
        let is_next = self.peek() == Token::Fixed(fixed);
        self.next += usize::from(is_next);
        is_next
    }

    fn accept_any<T: Clone>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(fixed, _)| self.accept(fixed)).map(|(_, meaning)| meaning.clone())
    }

    fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        if self.accept(sign) { Ok(()) } else { Err(self.unexpected(&format!("\"{sign}\""))) }
    }

    fn unexpected(&self, wanted: &str) -> Fault {
        let problem = match self.peek() {
            Token::End => format!("the formula ends where {wanted} is needed"),
            Token::Word(word) => {
                let is_near = |near: &&str| strsim::osa_distance(&word.to_lowercase(), near) < 2;
                let hint = match nearest(word, KEYWORDS).filter(is_near) {
                    Some(keyword) => format!("did you mean {keyword}?"),
                    None => "a name with spaces stands between backquotes".to_owned(),
                };
                format!("{wanted} is needed here; {hint}")
            }
            _ => format!("{wanted} is needed here"),
        };
        Fault::new(problem, self.span())
    }
}
