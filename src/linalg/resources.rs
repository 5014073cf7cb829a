//! What a solve may spend.

use std::time::Instant;

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};

/// Below this many operations, waking threads costs more than it saves.
const PARALLEL_FLOPS: f64 = 5e8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Resources {
    /// `None` takes the threads of the current rayon pool.
    pub threads: Option<usize>,
    /// The most bytes that a sparse factor may take.
    pub memory: usize,
    pub deadline: Option<Instant>,
}

impl Default for Resources {
    fn default() -> Self {
        Self { threads: None, memory: u32::MAX as usize, deadline: None }
    }
}

impl Resources {
    pub fn expired(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    pub(super) fn parallelism(&self, flops: f64) -> Par {
        if flops < PARALLEL_FLOPS {
            return Par::Seq;
        }
        match self.threads.unwrap_or_else(rayon::current_num_threads) {
            0 | 1 => Par::Seq,
            threads => Par::rayon(threads),
        }
    }
}

/// faer's working memory, kept between factorisations.
#[derive(Default)]
pub(super) struct Scratch(Option<MemBuffer>);

impl Scratch {
    pub fn stack(&mut self, need: StackReq) -> &mut MemStack {
        self.0.take_if(|buffer| !MemStack::new(buffer).can_hold(need));
        MemStack::new(self.0.get_or_insert_with(|| MemBuffer::new(need)))
    }
}
