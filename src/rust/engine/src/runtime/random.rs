use rand::{RngCore, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

pub type Stream = Xoshiro256PlusPlus;

/// A node in a tree of seeds. Each unit of work takes the child of its own index, so its
/// numbers do not depend on which thread runs it, or when.
#[derive(Debug, Clone, Copy)]
pub struct Seed(u64);

impl Seed {
    pub fn new(value: u64) -> Self {
        Self(value)
    }

    pub fn child(self, index: usize) -> Self {
        let scramble = |value: u64| SplitMix64::seed_from_u64(value).next_u64();
        Self(scramble(scramble(self.0).wrapping_add(index as u64)))
    }

    pub fn stream(self) -> Stream {
        Stream::seed_from_u64(self.0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn neighbouring_seeds_share_no_stream() {
        let mut first_draws = HashSet::new();
        for root in 0..20 {
            for image in 0..20 {
                for replicate in 0..20 {
                    let seed = Seed::new(root).child(image).child(replicate);
                    assert!(first_draws.insert(seed.stream().next_u64()));
                }
            }
        }
    }
}
