//! The choice between dense and sparse matrices.

/// How the Jacobian is stored and factored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Storage {
    /// Sparse when that saves work.
    #[default]
    Auto,
    /// Always dense, for at most [`MAX_DENSE_DIM`](crate::limits::MAX_DENSE_DIM) variables.
    Dense,
    /// Always sparse.
    Sparse,
}
