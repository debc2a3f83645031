//! The envelope test of each image of a study, and of the pooled curves.

use super::check_values;
use super::envelope::{global_test_at, GlobalTest, TestSettings};
use super::family::family_test;
use super::ranks::{CurveSet, Score};
use crate::runtime::Control;
use crate::summary::{Curve, Pool, Transform, Weighting};
use crate::Result;

/// Where an image stands in the study. A subject belongs to one group.
#[derive(Debug, Clone, Copy)]
pub struct Image {
    pub subject: usize,
    pub group: usize,
}

pub struct ImageTest {
    pub test: GlobalTest,
    /// For each function.
    pub scores: Vec<Vec<Score>>,
}

/// One for each group, and a last for the whole study; `None` where nothing was pooled.
pub type PooledTests = Vec<Option<GlobalTest>>;

/// One pool for the data and for each simulation.
#[derive(Clone, Default)]
struct Pools(Vec<Pool>);

impl Pools {
    fn add(&mut self, draws: &[Vec<Curve>], weighting: Weighting) {
        self.0.resize(self.0.len().max(draws.len()), Pool::default());
        self.0.iter_mut().zip(draws).for_each(|(pool, curves)| pool.add(curves, weighting));
    }

    fn finish(self) -> Vec<Vec<Curve>> {
        self.0.into_iter().map(Pool::finish).collect()
    }
}

/// Takes the images one at a time, so that memory does not grow with their number. The images of
/// a subject must follow one another.
#[derive(Clone)]
pub struct StudyTester {
    grids: Vec<Vec<f64>>,
    transforms: Vec<Transform>,
    settings: TestSettings,
    weighting: Weighting,
    /// A single image is not pooled.
    pooling: bool,
    /// Whether each function gets a p-value of its own, and may be undefined.
    family: bool,
    subject: Option<(Image, Pools)>,
    /// Of each group, and last of all groups.
    pools: Vec<Pools>,
}

impl StudyTester {
    pub fn new(
        images: &[Image],
        functions: &[(&[f64], Transform)],
        simulations: usize,
        settings: TestSettings,
        weighting: Weighting,
        family: bool,
    ) -> Result<Self> {
        settings.check(simulations + 1)?;
        let groups = images.iter().map(|image| image.group + 1).max().unwrap_or(0);
        let values: usize = functions.iter().map(|function| function.0.len() + 16).sum();
        let pooling = images.len() > 1;
        // Ranks take room too, and a family holds few of them at a time.
        let copies = if pooling { groups + 3 } else { 1 } + usize::from(!family);
        check_values((simulations + 1) as f64 * (values * copies) as f64)?;
        let (grids, transforms) = functions.iter().map(|&(r, then)| (r.to_vec(), then)).unzip();
        let pools = vec![Pools::default(); groups + 1];
        Ok(Self { grids, transforms, settings, weighting, pooling, family, subject: None, pools })
    }

    /// The data and the simulations of one function.
    fn set(&self, index: usize, draws: &[Vec<Curve>], control: &Control) -> Result<CurveSet> {
        let first: usize = self.transforms[..index].iter().map(|own| own.inputs()).sum();
        let curves: Vec<_> =
            draws.iter().map(|all| self.transforms[index].apply(&all[first..])).collect();
        CurveSet::new(
            &self.grids[index],
            &curves.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            control,
        )
    }

    fn test(
        &self,
        draws: &[Vec<Curve>],
        level: Option<f64>,
        control: &Control,
    ) -> Result<ImageTest> {
        let (count, set) = (self.grids.len(), |index| self.set(index, draws, control));
        if self.family {
            let test = family_test(count, |index| set(index).ok(), self.settings, control)?;
            control.check()?;
            return Ok(ImageTest { test, scores: Vec::new() });
        }
        let sets = (0..count).map(set).collect::<Result<Vec<_>>>()?;
        let level = level.unwrap_or(self.settings.alpha);
        let test = global_test_at(&sets, self.settings, level, control)?;
        Ok(ImageTest { test, scores: sets.iter().map(CurveSet::scores).collect() })
    }

    fn close_subject(&mut self) {
        if let Some((image, pools)) = self.subject.take() {
            let curves = pools.finish();
            for index in [image.group, self.pools.len() - 1] {
                self.pools[index].add(&curves, self.weighting);
            }
        }
    }

    /// Tests the curves of an image's data, first, and of its simulations. An image that fails is
    /// left out of the pooled tests. `level` is that of the envelope, if it was calibrated.
    pub fn add(
        &mut self,
        image: Image,
        draws: &[Vec<Curve>],
        level: Option<f64>,
        control: &Control,
    ) -> Result<ImageTest> {
        let test = self.test(draws, level, control)?;
        if self.subject.as_ref().is_some_and(|open| open.0.subject != image.subject) {
            self.close_subject();
        }
        if self.pooling {
            self.subject.get_or_insert((image, Pools::default())).1.add(draws, Weighting::Size);
        }
        Ok(test)
    }

    /// `levels` are empty, or those of the envelopes.
    pub fn finish(&mut self, levels: &[f64], control: &Control) -> Result<PooledTests> {
        self.close_subject();
        let pools = std::mem::take(&mut self.pools);
        let test = |(index, pools): (usize, Pools)| {
            let level = levels.get(index).copied();
            let filled = !pools.0.is_empty();
            filled
                .then(|| self.test(&pools.finish(), level, control).map(|found| found.test))
                .transpose()
        };
        pools.into_iter().enumerate().map(test).collect()
    }
}
