use alloc::{vec, vec::Vec};

use super::{
    affine::{Affine, BatchAdder},
    curve::Curve,
};
use crate::bls::ffi::Coordinate;

/// Puts one source point, or its negation, on a list.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub list: usize,
    pub source: usize,
    pub negative: bool,
}

/// Lists of points that are summed side by side, so that their additions share inversions.
#[derive(Default)]
pub(super) struct Lists<F> {
    points: Vec<Affine<F>>,
    /// List `i` is `points[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    /// Every `stride`-th point of a list is a partial sum; the rest are spent.
    stride: usize,
    pairs: Vec<(usize, usize)>,
    adder: BatchAdder<F>,
}

impl<F: Coordinate> Lists<F> {
    /// Replaces the contents with `count` new lists.
    pub fn fill(&mut self, count: usize, entries: &[Entry], sources: &[Affine<F>]) {
        self.stride = 1;
        self.starts = vec![0; count + 1];
        entries.iter().for_each(|entry| self.starts[entry.list] += 1);
        for list in 1..=count {
            self.starts[list] += self.starts[list - 1];
        }
        // Each start is now its list's end, and walks back as the list fills.
        self.points.resize(entries.len(), Affine::default());
        for entry in entries {
            self.starts[entry.list] -= 1;
            let point = &mut self.points[self.starts[entry.list]];
            *point = sources[entry.source];
            if entry.negative {
                point.y.negate();
            }
        }
    }

    /// Halves every list, again and again, while a round has at least `smallest_batch` additions.
    fn reduce(&mut self, smallest_batch: usize) {
        loop {
            self.pairs.clear();
            for bounds in self.starts.windows(2) {
                let sources = (bounds[0] + self.stride..bounds[1]).step_by(2 * self.stride);
                self.pairs.extend(sources.map(|source| (source - self.stride, source)));
            }
            if self.pairs.len() < smallest_batch {
                return;
            }
            self.adder.add(&mut self.points, &self.pairs);
            self.stride *= 2;
        }
    }

    fn partial_sums(&self, list: usize) -> impl Iterator<Item = &Affine<F>> {
        self.points[self.starts[list]..self.starts[list + 1]].iter().step_by(self.stride)
    }

    /// The sum of each list.
    pub fn sums(&mut self) -> impl Iterator<Item = Affine<F>> {
        self.reduce(1);
        let sum = |list| self.partial_sums(list).next().copied().unwrap_or_default();
        (0..self.starts.len() - 1).map(sum)
    }

    /// The sum over all lists `i` of 2^i times the list's sum.
    pub fn binary_sum<C: Curve<Field = F>>(&mut self) -> C {
        self.reduce(C::SMALLEST_BATCH);
        let mut total = C::identity();
        for list in (0..self.starts.len() - 1).rev() {
            total = total.double();
            self.partial_sums(list).for_each(|point| total.add_affine(point));
        }
        total
    }
}
