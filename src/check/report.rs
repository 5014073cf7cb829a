//! The outcome of a derivative check.

use std::cmp::Ordering;
use std::fmt;

use nalgebra::DVector;

use crate::differences::Tableau;
use crate::display::Brief;

/// The comparisons that a report keeps.
const KEPT: usize = 8;
/// The least of many error estimates is biased low, most of all where rounding forces long steps.
const MARGIN: f64 = 8.0;

/// The outcome of [`check_derivatives`](crate::check_derivatives). It prints as a report.
#[derive(Clone, Debug)]
#[must_use = "a failed check is not an error; ask `passed()`"]
pub struct DerivativeCheck {
    x: Vec<f64>,
    tallies: Vec<(Subject, Vec<Tally>)>,
    worst: Vec<Comparison>,
}

/// The function whose derivative a [`Comparison`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Subject {
    /// F.
    Operator,
    /// The objective of a [`Gradient`](crate::Gradient).
    Cost,
    /// The saddle function of a [`SaddleGradient`](crate::SaddleGradient).
    Payoff,
    /// The cost to the player whose number is the component.
    Player,
    /// The constraint whose place in [`Solution::multipliers`](crate::Solution::multipliers) is the component.
    Constraint,
}

/// The comparisons of one function.
pub(super) struct Section {
    tallies: Vec<Tally>,
    worst: Vec<Comparison>,
}

/// The comparisons of one order.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    entries: usize,
    directional: usize,
    unchecked: usize,
    failed: usize,
}

/// One derivative of one component, beside its finite difference.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The function that is differentiated.
    pub subject: Subject,
    /// The order of the derivative.
    pub order: usize,
    /// The component of that function.
    pub component: usize,
    /// The variables of the entry, one for each order. Empty for a derivative along a direction.
    pub index: Vec<usize>,
    /// The unit direction, for a derivative along one.
    pub direction: Option<DVector<f64>>,
    /// The automatic derivative, or the one written by hand.
    pub derivative: f64,
    /// The extrapolated difference, on the side of x where it agrees least.
    pub difference: f64,
    /// The estimated error of `difference`.
    pub error: f64,
    pub(super) fault: Option<Fault>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    Wrong,
    Kink,
    Jump,
    NotFinite,
}

impl Fault {
    fn name_and_remedy(self) -> (&'static str, &'static str) {
        match self {
            Self::Wrong => (
                "wrong",
                "look for a value that passes through `.re()`, a branch taken at x, or a slip in a \
                 Jacobian written by hand",
            ),
            Self::Kink => (
                "kink",
                "the two sides of x differ; smooth the `abs` or the branch, or state it by bounds, as \
                 |x| is p + q for x = p − q and p, q ≥ 0",
            ),
            Self::Jump => (
                "no limit",
                "F or a lower derivative jumps at x, or F carries noise far above rounding",
            ),
            Self::NotFinite => {
                ("not finite", "x is at a root or a pole; check at a point just inside the domain")
            }
        }
    }
}

impl Comparison {
    /// Whether the derivative is finite and within the error of the difference.
    pub fn agrees(&self) -> bool {
        self.fault.is_none()
    }

    pub(super) fn new(order: usize, component: usize, derivative: f64, limit: &Tableau) -> Self {
        let (difference, error) = (limit.best.value, MARGIN * limit.best.error);
        // The derivative has rounding errors of its own.
        let error = if error.is_finite() { error + 1e-11 * difference.abs() } else { error };
        let fault = match () {
            () if !derivative.is_finite() => Some(Fault::NotFinite),
            () if limit.diverges() => Some(Fault::Jump),
            () => ((derivative - difference).abs() > error).then_some(Fault::Wrong),
        };
        Self { derivative, difference, error, fault, ..Self::unchecked(order, component) }
    }

    pub(super) fn unchecked(order: usize, component: usize) -> Self {
        let (derivative, difference, error) = (f64::NAN, f64::NAN, f64::INFINITY);
        let (index, direction, fault) = (Vec::new(), None, None);
        Self {
            subject: Subject::Operator,
            order,
            component,
            index,
            direction,
            derivative,
            difference,
            error,
            fault,
        }
    }

    /// The discrepancy, in units of the error.
    pub(super) fn excess(&self) -> f64 {
        let excess = (self.derivative - self.difference).abs() / self.error;
        if excess.is_nan() { f64::INFINITY } else { excess }
    }

    /// Faults come first: those of what F is derived from, and from the lowest order up, since one there causes others.
    fn rank(&self, other: &Self) -> Ordering {
        let class = |c: &Self| match c.agrees() {
            true => (true, usize::MAX, false),
            false => (c.subject == Subject::Operator, c.order, c.index.is_empty()),
        };
        class(self).cmp(&class(other)).then(other.excess().total_cmp(&self.excess()))
    }

    /// Joins the `worst` if it is among them.
    fn keep_in(self, worst: &mut Vec<Self>) {
        worst.insert(worst.partition_point(|kept| kept.rank(&self).is_le()), self);
        worst.truncate(KEPT);
    }

    fn name(&self) -> String {
        match self.subject {
            Subject::Operator => self.component.to_string(),
            Subject::Cost => "cost".into(),
            Subject::Payoff => "payoff".into(),
            Subject::Player => format!("player {}", self.component),
            Subject::Constraint => format!("constraint {}", self.component),
        }
    }
}

impl DerivativeCheck {
    /// Whether every derivative agrees with its difference.
    pub fn passed(&self) -> bool {
        self.worst.iter().all(Comparison::agrees)
    }

    /// Up to eight comparisons: the failures, of costs and constraints before those of F and from the lowest order up, or, if there are none, those
    /// nearest to failing.
    pub fn worst(&self) -> &[Comparison] {
        let faults = self.worst.iter().filter(|comparison| !comparison.agrees()).count();
        if faults > 0 { &self.worst[..faults] } else { &self.worst }
    }

    /// The number of derivatives for which no difference could be taken, since the set or the domain
    /// of F leaves no room. They do not fail the check.
    pub fn unchecked(&self) -> usize {
        self.tallies.iter().flat_map(|section| &section.1).map(|tally| tally.unchecked).sum()
    }

    pub(super) fn new(x: Vec<f64>) -> Self {
        Self { x, tallies: Vec::new(), worst: Vec::new() }
    }

    pub(super) fn x(&self) -> &[f64] {
        &self.x
    }

    /// Adds a function whose components and variables begin at `row` and at `first`.
    pub(super) fn add(&mut self, subject: Subject, section: Section, (row, first): (usize, usize)) {
        for mut c in section.worst {
            (c.subject, c.component) = (subject, row + c.component);
            c.index.iter_mut().for_each(|j| *j += first);
            c.direction = c.direction.map(|own| {
                let after = self.x.len() - first - own.len();
                [&vec![0.0; first], own.as_slice(), &vec![0.0; after]].concat().into()
            });
            c.keep_in(&mut self.worst);
        }
        match self.tallies.last_mut().filter(|last| last.0 == subject) {
            Some((_, sums)) => {
                sums.iter_mut().zip(section.tallies).for_each(|(sum, tally)| sum.add(tally))
            }
            None => self.tallies.push((subject, section.tallies)),
        }
    }
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.entries += other.entries;
        self.directional += other.directional;
        self.unchecked += other.unchecked;
        self.failed += other.failed;
    }
}

impl Section {
    pub fn new(order: usize) -> Self {
        Self { tallies: vec![Tally::default(); order], worst: Vec::new() }
    }

    pub fn passed(&self) -> bool {
        self.worst.iter().all(Comparison::agrees)
    }

    pub fn add(&mut self, comparisons: Vec<Comparison>, direction: Option<&DVector<f64>>) {
        for comparison in comparisons {
            let tally = &mut self.tallies[comparison.order - 1];
            if comparison.agrees() && comparison.error.is_infinite() {
                tally.unchecked += 1;
                continue;
            }
            *if direction.is_some() { &mut tally.directional } else { &mut tally.entries } += 1;
            tally.failed += usize::from(!comparison.agrees());
            comparison.keep_in(&mut self.worst);
        }
        for kept in self.worst.iter_mut().filter(|c| c.index.is_empty() && c.direction.is_none()) {
            kept.direction = direction.cloned();
        }
    }
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let verdict = if self.passed() { "passed" } else { "FAILED" };
        writeln!(f, "derivative check {verdict} at x = {}", Brief(&self.x))?;
        write!(f, "order  entries  directional  unchecked  failed")?;
        for (subject, tallies) in &self.tallies {
            let of = match subject {
                Subject::Operator if self.tallies.len() == 1 => "",
                Subject::Operator => "  F",
                Subject::Cost => "  the cost",
                Subject::Payoff => "  the payoff",
                Subject::Player => "  the players' costs",
                Subject::Constraint => "  the constraints",
            };
            for (k, Tally { entries, directional, unchecked, failed }) in (1..).zip(tallies) {
                write!(f, "\n{k:5} {entries:8} {directional:12} {unchecked:10} {failed:7}{of}")?;
            }
        }
        let shown = &self.worst()[..self.worst().len().min(if self.passed() { 3 } else { KEPT })];
        if shown.is_empty() {
            return write!(f, "\nnothing could be compared: there is no room around x");
        }
        write!(f, "\n{}:", if self.passed() { "nearest to failing" } else { "worst failures" })?;
        let titles = "index                derivative       difference    error";
        let width = shown.iter().map(|c| c.name().len()).fold(10, usize::max);
        write!(f, "\norder {:>width$}  {titles}", "component")?;
        let mut faults = Vec::new();
        for c in shown {
            let index =
                if c.index.is_empty() { "direction".into() } else { format!("{:?}", c.index) };
            write!(f, "\n{:5} {:>width$}  {index:15}", c.order, c.name())?;
            write!(f, "{:16.8e} {:16.8e} {:8.0e}", c.derivative, c.difference + 0.0, c.error)?;
            if let Some(fault) = c.fault.map(Fault::name_and_remedy) {
                write!(f, "  {}", fault.0)?;
                faults.extend((!faults.contains(&fault)).then_some(fault));
            }
        }
        faults.iter().try_for_each(|(name, remedy)| write!(f, "\n{name}: {remedy}"))
    }
}
