//! The record of one evaluation, and the first derivatives that sweeps over it give.

pub(super) mod diagonal;
pub(super) mod elimination;
pub(super) mod fused;
pub(super) mod hessian;
pub(super) mod operations;
pub(super) mod recorder;
pub(super) mod reverse;
pub(super) mod rows;
pub(super) mod tape;
pub(super) mod ties;
pub(super) mod vanishing;
