//! The sums of many random subsets of one list of points.

use alloc::{vec, vec::Vec};

use super::{
    affine::normalize,
    curve::Curve,
    lists::{Entry, Lists},
};
use crate::Squeeze;

/// So many subsets share one pass: a point goes to the bucket that its bits name.
const WIDTH: usize = 6;
const PASSES: usize = 128usize.div_ceil(WIDTH);

/// At least 128 sums. `coins` put each point in each, with probability one half.
pub(in crate::bls) fn subset_sums<C: Curve>(points: &[C], mut coins: Squeeze) -> Vec<C> {
    let (points, mut lists) = (normalize(points), Lists::default());
    let (mut labels, mut buckets) = (vec![0; points.len()], Vec::new());
    let entry = |list, source| Entry { list, source, negative: false };
    for _ in 0..PASSES {
        coins.fill(&mut labels);
        let lists_of = labels.iter().map(|&label| usize::from(label) % (1 << WIDTH));
        let entries: Vec<_> = lists_of.zip(0..).map(|(list, at)| entry(list, at)).collect();
        lists.fill(1 << WIDTH, &entries, &points);
        buckets.extend(lists.sums());
    }

    let subsets_of = |bucket: usize| {
        let bits = (0..WIDTH).filter(move |bit| bucket >> bit & 1 == 1);
        bits.map(move |bit| entry((bucket >> WIDTH) * WIDTH + bit, bucket))
    };
    let entries: Vec<_> = (0..buckets.len()).flat_map(subsets_of).collect();
    lists.fill(PASSES * WIDTH, &entries, &buckets);
    let projective = |sum| {
        let mut point = C::identity();
        point.add_affine(&sum);
        point
    };
    lists.sums().map(projective).collect()
}

#[cfg(test)]
mod tests {
    use blstrs::G1Projective;
    use group::Group;

    use super::*;
    use crate::Transcript;

    #[test]
    fn each_sum_is_of_the_points_that_its_own_bits_pick() {
        let multiples =
            core::iter::successors(Some(G1Projective::generator()), |p| Some(p.double()));
        let (points, mut coins) =
            (multiples.take(90).collect::<Vec<_>>(), Transcript::new("").squeeze());
        let sums = subset_sums(&points, coins.clone());
        assert!(sums.len() >= 128);
        for pass in sums.chunks(WIDTH) {
            let labels: [u8; 90] = coins.bytes();
            for (bit, sum) in pass.iter().enumerate() {
                let picked = points.iter().zip(labels).filter(|(_, label)| label >> bit & 1 == 1);
                assert_eq!(*sum, picked.map(|(point, _)| point).sum());
            }
        }
    }
}
