//! Multi-scalar multiplication for public inputs.
//!
//! Scalars are cut into short parts by the curve's endomorphism ([`split`]). Few points go through
//! [`straus`] and many through [`buckets`]. Both reduce the problem to lists of points to add,
//! which [`lists`] does in affine form with one inversion for many additions ([`affine`]).

mod affine;
mod buckets;
mod curve;
mod lists;
mod signed_sums;
mod split;
mod straus;
#[cfg(test)]
mod tests;

use alloc::vec::Vec;

pub(super) use self::{
    affine::{Affine, normalize},
    signed_sums::signed_sums,
};
use self::{curve::Curve, split::Parts};
use super::BlsScalar;

#[derive(Clone, Copy, Debug)]
enum Method {
    Straus { width: u32 },
    Buckets { width: u32 },
}

pub(super) fn vartime_msm<C: Curve>(scalars: &[BlsScalar], points: &[C]) -> C {
    let parts = Parts::new(scalars, C::PARTS);
    run(cheapest_method(&parts), &parts, points)
}

fn cheapest_method(parts: &Parts) -> Method {
    let straus = straus::WIDTHS.map(|width| (straus::cost(parts, width), Method::Straus { width }));
    let buckets =
        buckets::WIDTHS.map(|width| (buckets::cost(parts, width), Method::Buckets { width }));
    let cheapest = straus.chain(buckets).min_by_key(|&(cost, _)| cost);
    cheapest.map_or(Method::Straus { width: 2 }, |(_, method)| method)
}

fn run<C: Curve>(method: Method, parts: &Parts, points: &[C]) -> C {
    if parts.longest == 0 {
        return C::identity();
    }
    let points: Vec<_> = affine::normalize(points);
    match method {
        Method::Straus { width } => straus::sum(parts, points, width),
        Method::Buckets { width } => buckets::sum(parts, points, width),
    }
}
