//! From counts in age groups to counts at single ages.

use crate::math::{exp, ln};

/// Splits consecutive groups, each a number of ages and a count, into single ages.
///
/// The counts follow one smooth curve, and every group keeps its total. An open group has no width,
/// so leave it out; give a cut group whole, and cut the result.
pub fn graduate(groups: &[(usize, f64)]) -> Vec<f64> {
    graduate_over(groups, &vec![1.0; groups.iter().map(|group| group.0).sum()])
}

/// The same for events among the people at risk at each age, so that it is their rate that is
/// smooth. A group with nobody at risk is split as if its ages had equally many.
///
/// The log rate is a curve with a knot in the middle of each group, whose heights are found by
/// iteration. It is exact for a rate that grows exponentially, as mortality does, and for a bell.
pub fn graduate_over(groups: &[(usize, f64)], at_risk: &[f64]) -> Vec<f64> {
    let mut at_risk = at_risk.iter().copied().chain(std::iter::repeat(0.0));
    let groups = groups.iter().filter(|group| group.0 > 0).map(|&(width, count)| {
        let weights: Vec<_> = at_risk.by_ref().take(width).collect();
        let is_empty = weights.iter().sum::<f64>() <= 0.0;
        Group { count, at_risk: if is_empty { vec![1.0; width] } else { weights }, is_empty }
    });
    let groups: Vec<_> = groups.collect();
    // Zero has no log, so the curve breaks there.
    let is_joined = |a: &Group, b: &Group| a.count * b.count > 0.0 && a.is_empty == b.is_empty;
    groups.chunk_by(is_joined).flat_map(split).collect()
}

struct Group {
    count: f64,
    at_risk: Vec<f64>,
    is_empty: bool,
}

/// The single ages of a `run` of groups whose counts have one sign.
fn split(run: &[Group]) -> Vec<f64> {
    if run.iter().all(|group| group.count == 0.0 || group.at_risk.len() == 1) {
        return run.iter().flat_map(|group| vec![group.count; group.at_risk.len()]).collect();
    }
    let (mut knots, mut ages) = (vec![], 0);
    for Group { count, at_risk, .. } in run {
        let middle = ages as f64 + (at_risk.len() - 1) as f64 / 2.0;
        knots.push((middle, ln(count.abs() / at_risk.iter().sum::<f64>())));
        ages += at_risk.len();
    }
    let mut counts = vec![];
    for _ in 0..100 {
        let (curve, mut largest_step) = (Curve::through(&knots, ages), 0.0_f64);
        counts.clear();
        for (Group { count, at_risk, .. }, knot) in run.iter().zip(&mut knots) {
            let first = counts.len();
            // Heights are taken from the knot's, and bounded, so that no input overflows.
            let rate = |age: usize| exp((curve.at(age as f64) - knot.1).clamp(-30.0, 30.0));
            counts.extend(at_risk.iter().zip(first..).map(|(people, age)| people * rate(age)));
            let sum: f64 = counts[first..].iter().sum();
            counts[first..].iter_mut().for_each(|single| *single = *single / sum * count);
            keep_total(&mut counts[first..], *count);
            let height = ln(count.abs() / sum);
            largest_step = largest_step.max((height - knot.1).abs());
            knot.1 = height;
        }
        if largest_step < 1e-11 {
            break;
        }
    }
    counts
}

/// Gives what rounding lost to the last age that has any, so that a whole count stays whole.
fn keep_total(parts: &mut [f64], total: f64) {
    if let Some(last) = parts.iter().rposition(|part| (part / total) > 1e-9) {
        let others: f64 = parts[..last].iter().chain(&parts[last + 1..]).sum();
        parts[last] = total - others;
    }
}

/// Cubics between knots, each knot having the slope of the parabola through it and its neighbours.
/// A knot bends the curve no further than two groups away.
struct Curve {
    knots: Vec<(f64, f64)>,
    slopes: Vec<f64>,
    /// Whether the end parabola would turn back before the youngest age, and before the oldest.
    turns: [bool; 2],
}

impl Curve {
    fn through(knots: &[(f64, f64)], ages: usize) -> Self {
        let last = knots.len() - 1;
        let width = |i: usize| knots[i + 1].0 - knots[i].0;
        let chord = |i: usize| (knots[i + 1].1 - knots[i].1) / width(i);
        let mut slopes = vec![if last == 1 { chord(0) } else { 0.0 }; knots.len()];
        let mut turns = [false; 2];
        if last > 1 {
            for (i, slope) in slopes.iter_mut().enumerate().take(last).skip(1) {
                *slope =
                    (width(i) * chord(i - 1) + width(i - 1) * chord(i)) / (width(i - 1) + width(i));
            }
            let ends = [(0, 1, 0.0), (last, last - 1, (ages - 1) as f64)];
            for (side, (end, inner, age)) in ends.into_iter().enumerate() {
                let chord = chord(end.min(inner));
                slopes[end] = 2.0 * chord - slopes[inner];
                let bend = (slopes[end] - slopes[inner]) / (knots[end].0 - knots[inner].0);
                turns[side] = (slopes[end] + bend * (age - knots[end].0)) * chord < 0.0;
            }
        }
        Self { knots: knots.to_vec(), slopes, turns }
    }

    fn at(&self, age: f64) -> f64 {
        let (last, after) =
            (self.knots.len() - 1, self.knots.partition_point(|knot| knot.0 <= age));
        let straight_from =
            |end: usize| self.knots[end].1 + self.slopes[end] * (age - self.knots[end].0);
        if last == 0 || (after == 0 && self.turns[0]) {
            return straight_from(0);
        }
        if after > last && self.turns[1] {
            return straight_from(last);
        }
        let i = after.clamp(1, last) - 1;
        let ((x0, y0), (x1, y1)) = (self.knots[i], self.knots[i + 1]);
        let t = (age - x0) / (x1 - x0);
        let lean = self.slopes[i] * (1.0 - t) - self.slopes[i + 1] * t;
        y0 + (y1 - y0) * t * t * (3.0 - 2.0 * t) + (x1 - x0) * t * (1.0 - t) * lean
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The largest relative error at any age, once `curve` is summed in groups and split again.
    fn error(curve: &[f64], at_risk: &[f64], width: usize) -> f64 {
        let groups: Vec<_> =
            curve.chunks(width).map(|group| (group.len(), group.iter().sum())).collect();
        let split = graduate_over(&groups, at_risk).into_iter().zip(curve);
        split.map(|(ours, known)| (ours / known - 1.0).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn level_groups_give_level_ages_and_single_ages_stay() {
        assert!(graduate(&[(2, 20.0), (4, 40.0)]).iter().all(|count| (count - 10.0).abs() < 1e-12));
        assert_eq!(graduate(&[(1, 3.0), (1, 0.0), (1, 8.0)]), [3.0, 0.0, 8.0]);
        assert_eq!(graduate(&[(2, 0.0), (2, 16.0)]), [0.0, 0.0, 8.0, 8.0]);
    }

    #[test]
    fn smooth_curves_come_back_to_their_last_age() {
        let ages = || (5..85).map(f64::from);
        let makeham = |age: f64| 3e-4 + 3e-5 * exp(0.095 * age);
        let alive = |age: f64| exp(-3e-4 * age - 3e-5 / 0.095 * exp(0.095 * age));
        let people: Vec<_> = ages().map(alive).collect();
        let deaths: Vec<_> = ages().map(|age| alive(age) * makeham(age)).collect();
        let bell = |age: i32| exp(-0.5 * (f64::from(age - 29) / 6.0).powi(2));
        let births: Vec<_> = (15..55).map(bell).collect();
        for (width, of_deaths, of_people) in [(5, 0.002, 0.01), (10, 0.012, 0.064)] {
            assert!(error(&deaths, &people, width) < of_deaths);
            assert!(error(&people, &[1.0; 80], width) < of_people);
            assert!(error(&births, &[1.0; 40], width) < 1e-8);
        }
    }

    #[test]
    fn events_follow_a_jagged_population() {
        let events = graduate_over(&[(2, 4.0), (2, 8.0)], &[10.0, 30.0, 60.0, 20.0]);
        assert!(
            events
                .iter()
                .zip([1.0, 3.0, 6.0, 2.0])
                .all(|(ours, known)| (ours - known).abs() < 1e-12)
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn totals_and_signs_are_kept(groups in prop::collection::vec((1..40_usize, prop_oneof![Just(0.0), 1e-9..1e-3f64, -1e6..1e6f64]), 1..12)) {
            let mut ages = graduate(&groups).into_iter();
            for (width, count) in groups {
                let parts: Vec<_> = ages.by_ref().take(width).collect();
                prop_assert!((parts.iter().sum::<f64>() - count).abs() < 1e-6);
                prop_assert!(parts.iter().all(|part| part * count >= 0.0));
            }
        }
    }
}
