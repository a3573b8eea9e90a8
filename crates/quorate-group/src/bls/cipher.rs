//! Thousands of points of G1 at once, as a ceremony's dealings have them.

use alloc::vec::Vec;

use super::{G1, Unchecked, msm};
use crate::{CipherGroup, Transcript};

/// Fewer points than this are checked faster one at a time.
const SMALLEST_BATCH: usize = 160;

impl CipherGroup for G1 {
    const CODE: u8 = 1;

    /// The cofactor has the factor 3, so one random combination would miss a point outside the
    /// subgroup once in three tries. It is odd, so a sum with coefficients of -1, 0 and 1 does no
    /// worse, and 85 of those are checked.
    fn decode_all(encodings: &[&[u8]]) -> Option<Vec<Self>> {
        let points = Unchecked::<Self>::decode_all(encodings).into_iter();
        let points: Vec<_> = points.map(|point| Some(point.ok()?.0.0)).collect::<Option<_>>()?;
        let witnesses = match points.len() < SMALLEST_BATCH {
            true => points.clone(),
            false => {
                let mut hash = Transcript::new("subgroup");
                encodings.iter().for_each(|bytes| hash.append(bytes));
                msm::signed_sums(&points, hash.squeeze())
            }
        };
        let are_inside = witnesses.into_iter().all(|point| Unchecked(Self(point)).check().is_ok());
        are_inside.then(|| points.into_iter().map(Self).collect())
    }

    fn vartime_fingerprints(points: &[Self]) -> Vec<u64> {
        let points: Vec<_> = points.iter().map(|point| point.0).collect();
        msm::normalize(&points).iter().map(|point| point.x.l[0]).collect()
    }
}

#[cfg(test)]
mod tests {
    use blstrs::{G1Affine, G1Projective};
    use group::Group as _;

    use super::*;
    use crate::{Group, bls::ffi};

    fn decode(points: &[G1]) -> Option<Vec<G1>> {
        let encodings: Vec<_> = points.iter().map(G1::encode).collect();
        G1::decode_all(&encodings.iter().map(|bytes| &bytes[..]).collect::<Vec<_>>())
    }

    #[test]
    fn points_outside_the_subgroup_are_found_though_they_cancel() {
        let mut third = G1Affine::default();
        third.as_mut().y = ffi::fp_from_wide(&[2]);
        let third = G1(G1Projective::from(third));
        assert!(bool::from((third + third + third).is_identity() & !third.is_identity()));

        for count in [3, SMALLEST_BATCH, 700] {
            let multiples = core::iter::successors(Some(G1::generator()), |it| Some(it.double()));
            let mut points: Vec<_> = multiples.take(count).collect();
            points[1] = points[0];
            assert_eq!(decode(&points).as_ref(), Some(&points));
            points[count - 1] += third;
            assert_eq!(decode(&points), None);
            points[count - 2] -= third;
            assert_eq!(decode(&points), None);
        }
        assert_eq!(decode(&[G1::identity()]), None);
    }
}
