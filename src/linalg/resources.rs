//! What a solve may spend.

use std::time::Instant;

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};

/// Below this many operations, waking threads costs more than it saves.
const PARALLEL_FLOPS: f64 = 5e8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Resources {
    /// The most threads. No more are used than the current rayon pool has.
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
        // faer splits its work into as many parts as it is told, whatever the size of the pool.
        let threads = match self.threads.unwrap_or(usize::MAX) {
            // Asking for the size of the global pool would start it.
            0 | 1 => 1,
            cap => cap.min(rayon::current_num_threads()),
        };
        if threads == 1 { Par::Seq } else { Par::rayon(threads) }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_are_capped_by_the_setting_and_by_the_pool() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        for (threads, used) in [(None, 3), (Some(1), 1), (Some(2), 2), (Some(usize::MAX), 3)] {
            let resources = Resources { threads, ..Resources::default() };
            assert_eq!(pool.install(|| resources.parallelism(PARALLEL_FLOPS).degree()), used);
        }
    }
}
