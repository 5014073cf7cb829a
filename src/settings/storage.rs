//! The choice between a dense matrix, a sparse one and none.

/// How the Jacobian is stored and factored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Storage {
    /// Sparse when that saves work. If F has dense intermediates, matrix-free for as long as that is cheaper.
    #[default]
    Auto,
    /// Always dense, for at most [`MAX_DENSE_DIM`](crate::limits::MAX_DENSE_DIM) variables.
    Dense,
    /// Always sparse.
    Sparse,
    /// Never stored. Steps take products with it, and solve their systems by GMRES.
    MatrixFree,
}
