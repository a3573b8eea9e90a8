use alloc::vec::Vec;

use quorate_group::{Scalar, Secret};
use quorate_sharing::{Index, lagrange};

use crate::Scalars;

/// Secret values of one polynomial, until there are enough to determine it.
pub(crate) struct Points<F: Scalar> {
    xs: Vec<Index>,
    ys: Scalars<F>,
    needed: usize,
}

impl<F: Scalar> Points<F> {
    pub fn new(needed: usize) -> Self {
        Self { xs: Vec::new(), ys: Scalars::new(Vec::with_capacity(needed)), needed }
    }

    pub fn is_full(&self) -> bool {
        self.xs.len() == self.needed
    }

    pub fn push(&mut self, x: Index, y: &F) {
        self.xs.push(x);
        self.ys.push(*y);
    }

    pub fn value_at(&self, x: &F) -> Option<Secret<F>> {
        let weights = lagrange::coefficients(&self.xs, x).ok().filter(|_| self.is_full())?;
        Some(Secret::new(self.ys.iter().zip(weights).map(|(y, weight)| *y * weight).sum()))
    }
}
