//! A step function on unit intervals, and the exact inverse of its integral.

#[derive(Debug, Clone)]
pub struct Steps {
    cumulative: Vec<f64>,
}

impl Steps {
    pub fn new(heights: impl Iterator<Item = f64>) -> Self {
        let mut sum = 0.0;
        let running = heights.map(|height| {
            sum += height;
            sum
        });
        Self { cumulative: running.collect() }
    }

    pub fn total(&self) -> f64 {
        self.before(self.cumulative.len())
    }

    /// The integral up to the start of a step.
    pub fn before(&self, step: usize) -> f64 {
        step.checked_sub(1).map_or(0.0, |last| self.cumulative[last])
    }

    /// The step whose half-open interval holds `share` of a positive total, and how far into the
    /// step that is. A step of no height is never the answer.
    pub fn locate(&self, share: f64) -> (usize, f64) {
        let total = self.total();
        let target = share * total;
        // The second condition keeps a share that was rounded up to 1 inside the last step.
        let step = self.cumulative.partition_point(|&sum| sum <= target && sum < total);
        let start = self.before(step);
        (step, ((target - start) / (self.cumulative[step] - start)).min(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_steps_are_passed_over_at_both_ends() {
        let steps = Steps::new([0.0, 1.0, 0.0, 3.0, 0.0].into_iter());
        assert_eq!(steps.locate(0.0), (1, 0.0));
        assert_eq!(steps.locate(0.25), (3, 0.0));
        assert_eq!(steps.locate(0.625), (3, 0.5));
        assert_eq!(steps.locate(1.0), (3, 1.0));
    }
}
