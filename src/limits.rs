//! The size limits. Input past one is refused with [`Error::InvalidInput`].

use crate::error::Error;

/// The highest order p of a method.
pub const MAX_ORDER: usize = 6;

/// The most variables, multipliers included.
pub const MAX_DIM: usize = 1 << 25;

/// The most rows of a dense matrix, which then takes 2 GiB. Larger Jacobians are kept sparse.
pub const MAX_DENSE_DIM: usize = 1 << 14;

/// The most entries of a sparse matrix.
pub const MAX_ENTRIES: usize = 1 << 29;

/// The most operations on variables in one evaluation that is recorded. Their record then
/// takes 3 GiB or more. Constant terms, constant factors and [`Affine`](crate::Affine) terms do
/// not count.
pub const MAX_OPERATIONS: usize = 1 << 27;

/// The most distinct entries of D⁰F, …, DᵏF that [`derivatives`](crate::derivatives) takes, which
/// for n variables is n·C(n + k, k). If none is zero they take 3 GiB.
pub const MAX_TENSOR_ENTRIES: usize = 1 << 27;

/// Whether the system would give so many bytes. They are not touched, and so not taken.
pub(crate) fn can_allocate(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_given = trial.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(trial);
    is_given
}

pub(crate) fn check(name: &str, size: usize, limit: usize, unit: &str) -> Result<(), Error> {
    if size <= limit {
        return Ok(());
    }
    Err(Error::invalid(name, format!("has size {size}, past the limit of {limit} {unit}")))
}
