//! Reverse mode, over any number type.

use std::any::TypeId;
use std::cell::{Cell, RefCell};

use super::fused::{self, Fused};
use super::operations::{Curve, Node};
use super::recorder::{self, UNRECORDED};
use super::rows::Rows;
use super::tape::Tape;
use super::vanishing::exceeds;
use crate::autodiff::{Number, Plain, Recorded};
use crate::linalg::vector::{assign, reset, vectorised_from};

#[derive(Default)]
struct Memory {
    tape: Tape,
    /// The point of the record, and then the adjoints of a plain sweep.
    buffer: Vec<f64>,
}

thread_local! {
    /// The memory of the last record, which the next one reuses.
    static SPARE: Cell<Option<Box<Memory>>> = const { Cell::new(None) };
    /// That of fused records. New pages would cost as much as writing them.
    static SPARE_ROWS: RefCell<Vec<Rows>> = const { RefCell::new(Vec::new()) };
}

/// A larger record is kept only until its solve ends, so that an idle thread holds little memory.
const SPARE_NODES: usize = 1 << 21;

fn with_memory<R>(act: impl FnOnce(&mut Memory) -> R) -> R {
    let mut memory = SPARE.take().unwrap_or_default();
    memory.tape.ops.has_rows = true;
    let result = act(&mut memory);
    SPARE.set(Some(memory));
    result
}

/// Lends `act` the memory of the last record.
pub(super) fn with_tape<R>(act: impl FnOnce(&mut Tape) -> R) -> R {
    with_memory(|memory| act(&mut memory.tape))
}

/// Fuses a record, and gives its tape the memory of an earlier one.
pub(super) fn fuse(tape: &mut Tape) -> Fused {
    Fused::new(tape, SPARE_ROWS.with_borrow_mut(Vec::pop).unwrap_or(Rows::new()))
}

/// Leaves the memory of a fused record to the next.
pub(super) fn recycle(fused: &mut Fused) {
    let rows = std::mem::replace(&mut fused.rows, Rows::new());
    let _ = SPARE_ROWS.try_with(|spare| spare.borrow_mut().push(rows));
}

/// Frees all that memory if it is large.
pub(crate) fn release_record() {
    let _ = SPARE_ROWS.try_with(RefCell::take);
    let small = |memory: Box<Memory>| {
        let ops = &memory.tape.ops;
        (ops.nodes.capacity() + ops.sums.capacity() <= SPARE_NODES).then_some(memory)
    };
    // It fails only while the thread ends.
    let _ = SPARE.try_with(|spare| spare.set(spare.take().and_then(small)));
}

/// Writes g(x) to `values` and adds the leading components of Dg(x)ᵀ·`weights` to `out`, at a
/// bounded multiple of the cost of g. There are as many values as weights.
///
/// The record is taken at the real part of x and replayed over `D`, so the result carries the
/// derivatives of x and the weights. `out` becomes NaN if g is too long to record.
pub(crate) fn pull_back<D: Number>(
    g: &dyn Fn(&[Recorded], &mut [Recorded]),
    x: &[D],
    weights: &[D],
    values: &mut [D],
    out: &mut [D],
) {
    with_memory(|Memory { tape, buffer }| {
        assign(buffer, x.iter().map(|x| x.re()));
        let plain = is_plain::<D>();
        tape.ops.lean = plain;
        let is_recorded = tape.record(buffer, weights.len(), g).is_ok()
            && buffer.try_reserve(tape.ops.nodes.len() - buffer.len()).is_ok();
        // A record of this gradient would hold both sweeps.
        let length = if is_recorded { 2 * tape.ops.len() } else { UNRECORDED };
        if TypeId::of::<D>() == TypeId::of::<Recorded>() && recorder::drops(length) || !is_recorded
        {
            return out.fill(D::from(f64::NAN));
        }
        if plain && !tape.ops.steep {
            reset(buffer, tape.ops.nodes.len(), 0.0);
            for ((output, weight), value) in tape.outputs.iter().zip(weights).zip(values) {
                *value = D::from(output.value);
                buffer[output.trace.node() as usize] += weight.re() * output.trace.weight;
            }
            sweep_plain(tape, buffer);
            out.iter_mut().zip(&buffer[1..]).for_each(|(out, &adjoint)| *out += adjoint);
        } else {
            replay(tape, x, weights, values, out);
        }
    });
}

/// Whether D carries nothing but a value.
pub(crate) fn is_plain<D: Number>() -> bool {
    [TypeId::of::<Plain>(), TypeId::of::<f64>()].contains(&TypeId::of::<D>())
}

/// The backward sweep for plain numbers, whose partial derivatives the record already holds.
fn sweep_plain(tape: &Tape, adjoint: &mut [f64]) {
    let (sums, n, mut leaves) = (&tape.ops.sums, tape.inputs(), Vec::new());
    for (k, node) in tape.ops.nodes.iter().enumerate().skip(n + 1).rev() {
        let weight = adjoint[k];
        match node.row() {
            Some(row) if sums.is_run_up_to(row, n) => leaves.push((row, weight)),
            Some(row) => sums.add(row, weight, adjoint),
            None => {
                adjoint[node.a as usize] += weight * node.da;
                if node.b != 0 {
                    adjoint[node.b as usize] += weight * node.db;
                }
            }
        }
    }
    // Runs of inputs are read upwards, as memory is fetched.
    vectorised_from(
        sums.terms(),
        #[inline(always)]
        || {
            for &(row, weight) in leaves.iter().rev() {
                sums.add(row, weight, adjoint);
            }
        },
    );
}

/// The deviation of each node, which is 0 but carries the derivatives of x.
pub(super) fn deviations<D: Number>(tape: &Tape, x: &[D]) -> Vec<D> {
    let mut deviation = Vec::with_capacity(tape.ops.nodes.len());
    deviation.extend(std::iter::once(D::zero()).chain(x.iter().map(|&x| x - x.re())));
    for (_, node, curve) in tape.operations() {
        let (a, b) = (deviation[node.a as usize], deviation[node.b as usize]);
        deviation.push(match curve.map(|c| tape.ops.curves[c].1) {
            None => a * node.da + b * node.db,
            Some(curve) => curve.deviation(node, &deviation),
        });
    }
    deviation
}

/// The record keeps no added constants. This zero tells an error analysis that one may be lost.
pub(crate) fn lost_constant<D: Number>() -> D {
    D::from(f64::MIN_POSITIVE) - f64::MIN_POSITIVE
}

/// Both sweeps over numbers that carry derivatives of their own.
fn replay<D: Number>(tape: &mut Tape, x: &[D], weights: &[D], values: &mut [D], out: &mut [D]) {
    if (tape.ops.len() >= fused::LONG || tape.ops.sums.len() > 0) && !tape.ops.steep {
        let mut fused = fuse(tape);
        let [deviation, adjoint] = fused.sweep(x, weights);
        recycle(&mut fused);
        for ((value, &(k, factor)), output) in
            values.iter_mut().zip(&fused.outputs).zip(&tape.outputs)
        {
            *value = deviation[k] * factor + output.value + lost_constant::<D>();
        }
        return out
            .iter_mut()
            .zip(&adjoint[1..])
            .for_each(|(out, adjoint)| *out += *adjoint + lost_constant::<D>());
    }
    let (nodes, deviation) = (&tape.ops.nodes, deviations(tape, x));
    let mut adjoint = vec![D::zero(); nodes.len()];
    for ((output, &weight), value) in tape.outputs.iter().zip(weights).zip(&mut *values) {
        let link = output.trace;
        *value = deviation[link.node() as usize] * link.weight + output.value;
        adjoint[link.node() as usize] += weight * link.weight;
    }
    if tape.ops.steep {
        sweep_steep(tape, weights, &deviation, &mut adjoint);
    } else {
        for (k, node, curve) in backwards(tape) {
            let weight = adjoint[k];
            let [to_a, to_b] = match curve {
                None => [weight * node.da, weight * node.db],
                Some(curve) => curve.partials(node, &deviation).map(|partial| weight * partial),
            };
            adjoint[node.a as usize] += to_a;
            adjoint[node.b as usize] += to_b;
        }
    }
    out.iter_mut().zip(&adjoint[1..]).for_each(|(out, adjoint)| *out += *adjoint);
    out.iter_mut().chain(values).for_each(|value| *value += lost_constant::<D>());
}

/// Every operation, from the last to the first.
fn backwards(tape: &Tape) -> impl Iterator<Item = (usize, &Node, Option<Curve>)> {
    let mut curves = tape.ops.curves.iter().rev().peekable();
    tape.ops.nodes.iter().enumerate().skip(tape.inputs() + 1).rev().map(move |(k, node)| {
        (k, node, curves.next_if(|curve| curve.0 as usize == k).map(|curve| curve.1))
    })
}

/// The backward sweep where slopes may be infinite.
///
/// A term 0·∞ that is known to vanish, as in the gradient of x₀‖x‖ at 0, is replaced by a
/// *stand-in*: a zero whose derivatives vanish as far as those of the term are known to, and are
/// not finite from there on.
#[cold]
fn sweep_steep<D: Number>(tape: &Tape, weights: &[D], deviation: &[D], adjoint: &mut [D]) {
    // |zero|ʳ, with r lowered a little so that it never becomes a whole number.
    let stand_in = |zero: D, r: f64| (zero * zero).powf(0.5 * r * (1.0 - 1e-9));
    let orders = tape.vanishing(|i| f64::from(weights[i].re() == 0.0));
    let mut stand_ins = vec![D::zero(); adjoint.len()];
    for (k, node, curve) in backwards(tape) {
        let (weight, effect, operands) = (adjoint[k], orders[k].effect, [node.a, node.b]);
        if effect == f64::INFINITY {
            continue;
        }
        let partials =
            curve.map_or([node.da, node.db].map(D::from), |curve| curve.partials(node, deviation));
        if orders[k].singular && !partials[0].re().is_finite() && exceeds(effect, 1) {
            stand_ins[k] += stand_in(weight * deviation[k], 1.0 - 1.0 / effect);
        } else {
            for (side, operand) in operands.into_iter().enumerate() {
                // In √(xy) at (0, 1), the factor x holds the root still while y moves.
                let held = partials[side].re() == 0.0 && partials[1 - side].re() != 0.0;
                adjoint[operand as usize] += if held && !weight.re().is_finite() {
                    stand_in(partials[side], 1e-3)
                } else {
                    weight * partials[side]
                };
            }
        }
        let passed = stand_ins[k];
        operands.into_iter().for_each(|operand| stand_ins[operand as usize] += passed);
    }
    adjoint.iter_mut().zip(stand_ins).for_each(|(adjoint, stand_in)| *adjoint += stand_in);
}
