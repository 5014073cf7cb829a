//! Chooses between a Jacobian and its products, by what they cost.
//!
//! A function with dense intermediates is dear to record, and Krylov's method often needs only dozens of products. So
//! those get about as much time as a solve with the matrix would take. If that is not enough, the solve begins again
//! with the matrix, and has lost a factor of 2 at most.

use super::{Flow, Run};
use crate::autodiff::{MatrixCost, Origin, Products};
use crate::limits::{MAX_DENSE_DIM, can_allocate};
use crate::linalg::{Jacobian, LinearSolver};
use crate::problem::Point;
use crate::sets::Face;
use crate::settings::{Method, Storage};
use crate::solution::Event;

/// A dense Jacobian, its factor, and as much again for a singular one.
const DENSE_BYTES: usize = 4 * size_of::<f64>();

/// The products of whole arrays that a sparse Jacobian is worth at most.
const SPARSE_PRODUCTS: usize = 1000;

#[derive(Default)]
pub(super) struct Derivatives<'a> {
    /// `None` until the first oracle call.
    origin: Option<Origin>,
    /// What takes the place of products that fail.
    fallback: Option<Origin>,
    /// The products that are worth as much as that.
    pub budget: usize,
    pub products: Option<Products<'a>>,
    /// The calls of F by earlier products.
    calls: usize,
}

impl Derivatives<'_> {
    /// The calls of F since the last time.
    pub fn take_calls(&mut self) -> usize {
        std::mem::take(&mut self.calls)
            + self.products.as_ref().map_or(0, |products| products.calls.take())
    }
}

impl<'a> Run<'a> {
    /// That of the last oracle call.
    pub fn jacobian(&self) -> Jacobian<'_> {
        self.stepper.expansion.with(self.derivatives.products.as_ref())
    }

    /// The Jacobian, and the solver for systems in it.
    pub fn parts(&mut self) -> (Jacobian<'_>, &mut LinearSolver) {
        self.stepper.parts(self.derivatives.products.as_ref())
    }

    /// Overwrites b with the solution of the Jacobian's system on `face`. False if that is singular.
    pub fn solve(&mut self, face: &Face, b: &mut [f64]) -> bool {
        self.stepper.solve(self.derivatives.products.as_ref(), face, b)
    }

    pub fn is_matrix_free(&self) -> bool {
        self.derivatives_origin() == Origin::Products
    }

    /// Until the choice is made, whatever is known to be cheap.
    pub(super) fn derivatives_origin(&self) -> Origin {
        let is_dear =
            self.settings.is_matrix_free() || self.problem.oracle.0.matrix_cost().is_some();
        self.derivatives.origin.unwrap_or(if is_dear { Origin::Products } else { Origin::Record })
    }

    /// Makes the choice now if that takes no record, and says whether it is for products.
    pub fn begins_matrix_free(&mut self, at: &Point) -> Flow<bool> {
        if self.derivatives.origin.is_none() && self.problem.oracle.0.matrix_cost().is_some() {
            self.choose(at)?;
        }
        Ok(self.is_matrix_free())
    }

    /// Whether products have had their time, or a system has been too ill-conditioned for them.
    pub(super) fn needs_matrix(&self) -> bool {
        let krylov = &self.stepper.linear().krylov;
        self.derivatives.fallback.is_some() && (krylov.has_failed || krylov.allowance == Some(0))
    }

    /// Goes over from products to the matrix, if there can be one. What they have shown of F stays.
    pub fn take_matrix(&mut self) -> Flow<bool> {
        let Some(origin) = self.derivatives.fallback.take() else { return Ok(false) };
        self.set_products(None);
        self.derivatives.origin = Some(origin);
        self.stepper.limit_products(None);
        self.begin_afresh();
        self.leave_tail();
        self.remark(Event::Jacobian).map(|()| true)
    }

    /// Takes the derivatives at `at` up to `degree`.
    pub fn differentiate(&mut self, at: &Point, degree: usize) -> Flow {
        if self.derivatives.origin.is_none() && self.choose(at)? {
            return Ok(());
        }
        if self.derivatives.origin == Some(Origin::Record) {
            return Ok(self.stepper.expand(self.problem, &at.x, degree)?);
        }
        self.linearise(&at.x);
        if let Some(products) = &self.derivatives.products {
            match self.derivatives.origin {
                Some(Origin::Columns) => self.stepper.gather(products),
                _ => {
                    self.stepper.expand_without_matrix(products, degree);
                    return Ok(());
                }
            }
        }
        self.set_products(None);
        self.check_time()
    }

    fn linearise(&mut self, x: &[f64]) {
        if self.derivatives.products.as_ref().is_none_or(|products| products.x != x) {
            // The old ones go first, since they may be large.
            self.set_products(None);
            self.set_products(Some(Products::new(self.problem.oracle, x)));
        }
    }

    fn set_products(&mut self, products: Option<Products<'a>>) {
        self.derivatives.calls = self.derivatives.take_calls();
        self.derivatives.products = products;
    }

    /// Sets the origin of the derivatives, and says whether that has already recorded those at `at`.
    fn choose(&mut self, at: &Point) -> Flow<bool> {
        let (n, degree, storage) = (self.dim(), self.settings.order - 1, self.settings.storage);
        self.derivatives.origin = Some(Origin::Record);
        if storage == Storage::MatrixFree {
            self.derivatives.origin = Some(Origin::Products);
            return self.remark(Event::Krylov).map(|()| false);
        }
        let cost = match self.problem.oracle.0.matrix_cost() {
            Some(cost) => cost,
            None => match self.stepper.expand_within(
                self.problem,
                &at.x,
                degree,
                MatrixCost::long(n),
            )? {
                Some(operations) => MatrixCost::of_record(n, operations),
                None => return Ok(true),
            },
        };
        self.linearise(&at.x);
        let is_sparse = self.derivatives.products.as_ref().is_some_and(Products::is_sparse);
        let fits = |bytes: usize| bytes <= self.settings.factor_memory && can_allocate(bytes);
        let has_columns =
            n <= MAX_DENSE_DIM && fits(DENSE_BYTES * n * n) && storage != Storage::Sparse;
        // A sparse Jacobian needs little more than its record, and has no other source.
        let is_possible = || cost.operations <= MatrixCost::most_operations();
        let is_cheap = fits(cost.bytes()) && !(cost.is_by_columns && has_columns);
        let matrix = if is_cheap || (is_sparse || storage == Storage::Sparse) && is_possible() {
            Some(Origin::Record)
        } else {
            has_columns.then_some(Origin::Columns)
        };
        // The other methods need exact steps, and a solver that has kept a factor has needed one before.
        let is_free = storage == Storage::Auto && self.settings.method == Method::Auto;
        let is_better = is_sparse && !cost.is_of_arrays;
        if matrix.is_some() && (!is_free || is_better || self.stepper.linear().is_warm()) {
            self.derivatives.origin = matrix;
            self.set_products(None);
            return Ok(false);
        } else if storage != Storage::Auto {
            return Err(cost.too_high().into());
        }
        (self.derivatives.origin, self.derivatives.fallback) = (Some(Origin::Products), matrix);
        let budget = if is_sparse { cost.products.min(SPARSE_PRODUCTS) } else { cost.products };
        self.derivatives.budget = budget;
        self.stepper.limit_products(matrix.map(|_| budget));
        self.remark(Event::Krylov).map(|()| false)
    }
}
