//! The number type that writes a record as it computes.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::operations::{Curve, Node, Operations};
use super::ties::note_branch;
use crate::autodiff::numbers::traced::{Trace, Traced};
use crate::autodiff::numbers::unary::Unary;
use crate::limits::MAX_ORDER;

/// A value, and how it moves with the inputs of the record in progress.
pub type Recorded = Traced<Link>;

/// The deviation `weight`·δ of a node of record `id`.
#[derive(Clone, Copy)]
pub struct Link {
    pub(crate) weight: f64,
    /// The id above the node. With only two fields, a link is passed in registers.
    place: u64,
}

const CONSTANT: Link = Link { weight: 0.0, place: 0 };
/// The result of an operation that could not be recorded. No record has its id, so it spreads.
const LOST: Link = Link { weight: 1.0, place: u64::MAX };

/// Numbers that are this close may be at a guard, such as x > 10⁻¹².
const NEAR: f64 = 1e-8;

/// The thread's own record. Ids are handed to threads in blocks, so that they share no counter.
struct Local {
    id: u32,
    last_id: u32,
    ops: Operations,
}

const ID_BLOCK: u32 = 1 << 10;
static NEXT_ID: AtomicU32 = AtomicU32::new(0);
/// The records that several threads write to.
static SHARED: Mutex<Vec<(u32, Operations)>> = Mutex::new(Vec::new());

thread_local! {
    /// Between records its list is empty. Without a destructor, an access needs no check.
    static LOCAL: RefCell<ManuallyDrop<Local>> = const {
        RefCell::new(ManuallyDrop::new(Local { id: 0, last_id: 0, ops: Operations::new() }))
    };
}

fn shared_records() -> MutexGuard<'static, Vec<(u32, Operations)>> {
    SHARED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lends `ops` to the numbers of a new record while `run` computes. Records may nest.
pub(crate) fn record<R>(ops: &mut Operations, shared: bool, run: impl FnOnce(u32) -> R) -> R {
    /// Takes the list back, even if the user's function panics.
    struct Loan<'a> {
        ops: &'a mut Operations,
        id: u32,
        outer_id: Option<u32>,
    }

    impl Drop for Loan<'_> {
        fn drop(&mut self) {
            match self.outer_id {
                Some(outer_id) => LOCAL.with_borrow_mut(|local| {
                    local.id = outer_id;
                    std::mem::swap(&mut local.ops, self.ops);
                }),
                None => {
                    for (_, ops) in shared_records().extract_if(.., |entry| entry.0 == self.id) {
                        *self.ops = ops;
                    }
                }
            }
        }
    }

    let loan = LOCAL.with_borrow_mut(|local| {
        if local.last_id % ID_BLOCK == 0 || local.last_id % ID_BLOCK == ID_BLOCK - 2 {
            local.last_id = NEXT_ID.fetch_add(ID_BLOCK, Ordering::Relaxed);
        }
        local.last_id += 1;
        let id = local.last_id;
        if shared {
            shared_records().push((id, std::mem::take(ops)));
            return Loan { ops, id, outer_id: None };
        }
        std::mem::swap(&mut local.ops, ops);
        Loan { ops, id, outer_id: Some(std::mem::replace(&mut local.id, id)) }
    });
    run(loan.id)
}

/// The length of a gradient whose own record has failed.
pub(crate) const UNRECORDED: usize = usize::MAX / 4;

/// Whether the thread's record has no room for so many more operations, which it then only counts.
pub(super) fn drops(count: usize) -> bool {
    LOCAL.with_borrow_mut(|local| {
        let is_full = local.id != 0 && local.ops.nodes.len() + count > local.ops.limit;
        if is_full {
            (local.ops.limit, local.ops.dropped) = (0, UNRECORDED.min(local.ops.dropped + count));
        }
        is_full
    })
}

/// A sum of at least so many terms becomes a row, once the record has that many nodes. Short records are left
/// as they are, since they are replayed without being fused.
const ROW: (usize, usize) = (16, 1 << 14);

/// Whether the thread's record takes a sum of so many terms as a row.
#[inline(never)]
fn takes_row(terms: usize) -> bool {
    LOCAL.with_borrow(|local| local.ops.has_rows && local.ops.nodes.len() + terms >= ROW.1)
}

/// Lets `write` add to the record of a and b.
#[inline(always)]
fn extend(a: Link, b: Link, write: impl Fn(&mut Operations) -> (u32, f64) + Copy) -> Link {
    let local = LOCAL.try_with(
        #[inline(always)]
        |local| {
            let mut local = local.try_borrow_mut().ok().filter(|local| local.id == a.id())?;
            Some(extend_in(&mut local.ops, a, b, write))
        },
    );
    match local {
        Ok(Some(link)) => link,
        _ => extend_shared(a, b, write),
    }
}

#[inline(always)]
fn extend_in(
    ops: &mut Operations,
    a: Link,
    b: Link,
    write: impl Fn(&mut Operations) -> (u32, f64),
) -> Link {
    if a.id() != b.id() {
        return LOST;
    } else if ops.nodes.len() >= ops.limit || ops.nodes.try_reserve(1).is_err() {
        // The result gets a node that does not exist, so that its users are counted too.
        (ops.limit, ops.dropped) = (0, ops.dropped + 1);
        return Link::to((ops.nodes.len() + ops.dropped) as u32 | 1 << 31, a.id());
    }
    let (node, weight) = write(ops);
    Link { weight, ..Link::to(node, a.id()) }
}

#[cold]
#[inline(never)]
fn extend_shared(a: Link, b: Link, write: impl Fn(&mut Operations) -> (u32, f64)) -> Link {
    let mut records = shared_records();
    let record = records.iter_mut().find(|entry| entry.0 == a.id());
    record.map_or(LOST, |entry| extend_in(&mut entry.1, a, b, write))
}

impl Operations {
    #[inline(always)]
    fn push(&mut self, node: Node, curve: Option<Curve>) -> u32 {
        let index = self.nodes.len() as u32;
        self.nodes.push(node);
        if let Some(curve) = curve.filter(|_| !self.lean) {
            match self.curves.try_reserve(1) {
                Ok(()) => self.curves.push((index, curve)),
                Err(_) => (self.limit, self.dropped) = (0, 1),
            }
        }
        index
    }

    /// A zero-valued node as (scale·δ_base)ʳ with r fractional, if it is one.
    ///
    /// Such a root has infinite slopes although its powers may be smooth: ‖x‖², ‖x‖³, √x·√x. So
    /// powers and products of roots are merged as they are recorded.
    fn root(&self, node: u32) -> Option<(u32, f64, f64)> {
        let place = self.curves.binary_search_by_key(&node, |curve| curve.0).ok()?;
        let Curve::Unary { op, at: 0.0, scale } = self.curves[place].1 else { return None };
        Some((self.nodes[node as usize].a, scale, op.root(0.0)?))
    }

    fn push_power(&mut self, base: u32, scale: f64, r: f64) -> u32 {
        // Exponents such as 0.1, 0.2 and 0.7 add up to a whole number only within rounding.
        let op = Unary::Powf(if (r - r.round()).abs() < 1e-15 * r { r.round() } else { r });
        self.steep |= r < 1.0;
        let node = Node { a: base, b: 0, da: op.slope(0.0) * scale, db: 0.0 };
        self.push(node, Some(Curve::Unary { op, at: 0.0, scale }))
    }

    #[cold]
    fn merge_roots(&mut self, a: Link, b: Link) -> Option<(u32, f64)> {
        let (root, other) = if self.root(a.node()).is_some() { (a, b) } else { (b, a) };
        let (base, scale, r) = self.root(root.node())?;
        let (other_base, other_scale, s) =
            self.root(other.node()).unwrap_or((other.node(), 1.0, 1.0));
        let weight = a.weight * b.weight * (other_scale / scale).powf(s);
        (other_base == base && weight.is_finite())
            .then(|| (self.push_power(base, scale, r + s), weight))
    }
}

impl Link {
    #[inline(always)]
    pub(crate) fn to(node: u32, id: u32) -> Self {
        Self { weight: 1.0, place: u64::from(id) << 32 | u64::from(node) }
    }

    #[inline(always)]
    pub(crate) fn node(self) -> u32 {
        self.place as u32
    }

    #[inline(always)]
    fn id(self) -> u32 {
        (self.place >> 32) as u32
    }

    pub(crate) fn belongs_to(self, id: u32) -> bool {
        self.is_constant() || self.id() == id
    }

    // The ways to write a node stay out of line, to keep the user's compile time short.

    #[inline(never)]
    fn record_sum(a: Self, b: Self) -> Self {
        if a.place == b.place && a.place != LOST.place {
            return Self::to(a.node(), a.id()).scaled(a.weight + b.weight);
        }
        let node = Node { a: a.node(), b: b.node(), da: a.weight, db: b.weight };
        extend(
            a,
            b,
            #[inline(always)]
            move |ops| (ops.push(node, None), 1.0),
        )
    }

    #[inline(never)]
    fn record_row(terms: &[Recorded]) -> Recorded {
        let (mut value, mut is_run, first) =
            (-0.0, true, terms.first().map_or(CONSTANT, |term| term.trace));
        for (place, term) in (0..).map(|t| first.place.wrapping_add(t)).zip(terms) {
            (value, is_run) = (value + term.value, is_run & (term.trace.place == place));
        }
        let links = || terms.iter().map(|term| term.trace);
        let row = LOCAL.with_borrow_mut(|local| {
            let Local { id, ops, .. } = &mut **local;
            let is_own = is_run && first.id() == *id
                || links().all(|link| link.belongs_to(*id)) && !links().all(Self::is_constant);
            let fits = ops.len() + terms.len() < ops.limit
                && ops.nodes.try_reserve(1).is_ok()
                && ops.sums.try_reserve(terms.len()).is_ok();
            (is_own && fits).then(|| {
                match is_run {
                    true => ops.sums.push_run(first.node(), links().map(|link| link.weight)),
                    false => ops.sums.push(links().map(|link| (link.node(), link.weight))),
                }
                Self::to(ops.push(Node::of_row(ops.sums.len() - 1), None), *id)
            })
        });
        Recorded { value, trace: row.unwrap_or_else(|| links().fold(CONSTANT, Trace::sum)) }
    }

    #[inline(never)]
    fn record_product(a: Self, u: f64, b: Self, v: f64) -> Self {
        extend(
            a,
            b,
            #[inline(always)]
            move |ops| {
                let merged = if u == 0.0 && v == 0.0 { ops.merge_roots(a, b) } else { None };
                merged.unwrap_or_else(|| {
                    let node =
                        Node { a: a.node(), b: b.node(), da: a.weight * v, db: b.weight * u };
                    (ops.push(node, Some(Curve::Product { cross: a.weight * b.weight })), 1.0)
                })
            },
        )
    }

    #[inline(never)]
    fn record_unary(u: Self, op: Unary, at: f64, value: f64, slope: f64) -> Self {
        extend(
            u,
            u,
            #[inline(always)]
            move |ops| {
                if at == 0.0
                    && let Some(s) =
                        op.exponent().filter(|&s| s > 0.0 && u.weight.powf(s).is_finite())
                    && let Some((base, scale, r)) = ops.root(u.node())
                {
                    return (ops.push_power(base, scale, r * s), u.weight.powf(s));
                }
                ops.steep |= !(at + value + slope).is_finite();
                let node = Node { a: u.node(), b: 0, da: slope * u.weight, db: 0.0 };
                (ops.push(node, Some(Curve::Unary { op, at, scale: u.weight })), 1.0)
            },
        )
    }
}

impl Trace for Link {
    const ORDER: usize = MAX_ORDER;

    #[inline]
    fn constant(_: f64) -> Self {
        CONSTANT
    }

    #[inline]
    fn is_constant(self) -> bool {
        self.node() == 0
    }

    #[inline]
    fn compared(self, gap: f64) {
        if gap.abs() <= NEAR && !self.is_constant() {
            note_branch();
        }
    }

    #[inline]
    fn scaled(self, factor: f64) -> Self {
        if factor == 0.0 || self.is_constant() {
            return CONSTANT;
        }
        Self { weight: self.weight * factor, ..self }
    }

    #[inline]
    fn sum(self, other: Self) -> Self {
        match (self.node(), other.node()) {
            (_, 0) => self,
            (0, _) => other,
            _ => Self::record_sum(self, other),
        }
    }

    #[inline]
    fn total(terms: impl Iterator<Item = Recorded>) -> Recorded {
        let count = terms.size_hint().0;
        if count < ROW.0 || !takes_row(count) {
            return Traced::one_by_one(terms);
        }
        Self::record_row(&Vec::from_iter(terms))
    }

    #[inline]
    fn product(a: Recorded, b: Recorded) -> Self {
        match (a.trace.node(), b.trace.node()) {
            (_, 0) => a.trace.scaled(b.value),
            (0, _) => b.trace.scaled(a.value),
            _ => Self::record_product(a.trace, a.value, b.trace, b.value),
        }
    }

    #[inline]
    fn unary(u: Recorded, op: Unary, value: f64) -> Self {
        match op.exponent() {
            _ if u.trace.is_constant() => CONSTANT,
            Some(0.0) => CONSTANT,
            Some(1.0) => u.trace,
            _ => Self::record_unary(u.trace, op, u.value, value, op.slope_given(u.value, value)),
        }
    }
}
