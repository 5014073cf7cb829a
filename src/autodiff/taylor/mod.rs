//! Higher derivatives, from replays of the record.

pub(super) mod polynomial;
pub(super) mod replay;
pub(super) mod tensors;
