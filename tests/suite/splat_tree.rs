//! The tree and its selections against brute force.

use std::sync::Arc;

use bevy::math::{DAffine3, DMat4, DVec3, Vec2, Vec3};
use bevy_tropo::color::OpacityStop;
use bevy_tropo::field::Sample;
use bevy_tropo::geo::LocalFrame;
use bevy_tropo::prelude::*;
use bevy_tropo::splat_tree::{Bin, Detail, Eye, Lens, Look, SplatTree, ValueTolerance};

use crate::support::{across_decades, between};

const PLACES: [(f64, f64); 6] =
    [(35.3, -97.5), (90.0, 0.0), (-89.99, 40.0), (-17.0, 180.0), (0.0, 0.0), (64.0, -179.99)];

/// In clumps of every size, with some samples at the very same place.
fn cloud((lat, lon): (f64, f64), seed: u64) -> Vec<Sample> {
    let (mut random, mut samples) = (fastrand::Rng::with_seed(seed), Vec::<Sample>::new());
    while samples.len() < 6000 {
        let spread_deg = across_decades(&mut random, 1e-5, 0.3);
        let center = [0; 2].map(|_| between(&mut random, -0.1, 0.1));
        let (altitude_m, mean) = (between(&mut random, 0.0, 9e3), between(&mut random, 10.0, 60.0));
        for _ in 0..random.usize(1..400) {
            let [north, east, up] = [0; 3].map(|_| between(&mut random, -spread_deg, spread_deg));
            let lon_scale = lat.to_radians().cos().max(0.002);
            let own_lon = (lon + (center[1] + east) / lon_scale + 540.0).rem_euclid(360.0) - 180.0;
            let own_lat = 90.0 - (90.0 - lat - center[0] - north).abs();
            let size_m = Vec3::splat(across_decades(&mut random, 10.0, 300.0) as f32);
            let (height_m, value) =
                (altitude_m + 2e4 * up.abs(), mean + between(&mut random, -3.0, 3.0));
            let sample =
                Sample::new(own_lat.max(-90.0), own_lon, height_m as f32, value as f32, size_m);
            samples.extend(std::iter::repeat_n(sample, if random.u8(..) == 0 { 20 } else { 1 }));
        }
    }
    samples
}

fn check(bin: &Bin, samples: &[Sample], leaves_of: &mut [u32]) -> usize {
    let held = Vec::from_iter(bin.samples().iter().map(|index| samples[*index as usize]));
    let sum = |of: &dyn Fn(f64) -> f64| {
        let volume = |sample: &Sample| f64::from(sample.edges_m[0].x).powi(3);
        held.iter().map(|sample| volume(sample) * of(sample.value.into())).sum::<f64>()
    };
    let mean = sum(&|value| value) / sum(&|_| 1.0);
    let variance = sum(&|value| (value - mean).powi(2)) / sum(&|_| 1.0);
    assert!((f64::from(bin.mean()) - mean).abs() < 1e-3, "{} is not {mean}", bin.mean());
    assert!((f64::from(bin.variance()) - variance).abs() < 1e-3 * (1.0 + variance));
    let values = held.iter().map(|sample| sample.value);
    assert_eq!(bin.extremes(), (values.clone().fold(99.0, f32::min), values.fold(0.0, f32::max)));
    let children = bin.children();
    if children.is_empty() {
        let is_at_first = |sample: &Sample| (sample.altitude_m - held[0].altitude_m).abs() < 1.0;
        assert!(held.len() <= 2 || held.iter().all(is_at_first));
        bin.samples().iter().for_each(|index| leaves_of[*index as usize] += 1);
        return 1;
    }
    assert_eq!(children.iter().map(Bin::count).sum::<usize>(), bin.count());
    let leaves = children.iter().map(|child| check(child, samples, leaves_of)).sum();
    assert_eq!(bin.filled_bins(), leaves);
    leaves
}

#[test]
fn each_sample_is_in_one_leaf_and_every_bin_sums_its_own() {
    for (seed, place) in PLACES.into_iter().enumerate() {
        for count in [1, 2, 3, 6000] {
            let samples = &cloud(place, seed as u64)[..count];
            let mut leaves_of = vec![0; count];
            check(&SplatTree::new(samples).root(), samples, &mut leaves_of);
            assert!(leaves_of.iter().all(|leaves| *leaves == 1), "{place:?}");
        }
    }
    assert_eq!(SplatTree::new(&[]).root().count(), 0);
}

fn look(samples: &[Sample]) -> Look {
    let mut transfer = TransferFunction::default();
    transfer.opacity = vec![OpacityStop(0.0, 0.5), OpacityStop(1.0, 1.0)];
    Look::new(Arc::new(SplatTree::new(samples)), &transfer, (0.0, 70.0))
}

fn eye((lat, lon): (f64, f64), from: DVec3, towards: DVec3) -> Eye {
    let pose = DAffine3::look_at_rh(from, towards, DVec3::Y).inverse();
    let projection = DMat4::perspective_infinite_reverse_rh(0.8, 4.0 / 3.0, 1.0);
    Eye::new(LocalFrame::at(lat, lon), pose, projection, Vec2::new(800.0, 600.0))
}

fn detail(pixels: f32, tolerance: f32) -> Detail {
    let mut detail = Detail::default();
    detail.pixels = pixels;
    detail.tolerance = tolerance;
    detail
}

#[test]
fn a_selection_covers_each_visible_sample_once_from_far_to_near() {
    let (mut random, mut culled, mut merged) = (fastrand::Rng::with_seed(9), 0, 0);
    for place in PLACES {
        let samples = cloud(place, random.u64(..));
        let look = look(&samples);
        for _ in 0..12 {
            let reach_m = across_decades(&mut random, 2e3, 5e5);
            let [from, towards] = [reach_m, 1e4].map(|reach_m| {
                DVec3::from([-1.0, 0.0, -1.0].map(|low| reach_m * between(&mut random, low, 1.0)))
            });
            let eye = eye(place, from, towards);
            let wanted = detail([0.0, 2.0, 30.0][random.usize(..3)], [0.0, 2.0][random.usize(..2)]);
            let selection = look.select(&eye, &wanted, usize::MAX).unwrap();
            let in_view = |sample: &Sample| {
                eye.pose.inverse().transform_point3(eye.frame.to_local(
                    sample.lat,
                    sample.lon,
                    sample.altitude_m.into(),
                ))
            };
            let (mut covered, mut last_m) = (vec![0; samples.len()], f64::MAX);
            for bin in selection.bins(&look) {
                bin.samples().iter().for_each(|index| covered[*index as usize] += 1);
                if let [index] = bin.samples() {
                    let away_m = in_view(&samples[*index as usize]).length();
                    assert!(away_m < last_m * 1.001 + 1.0);
                    last_m = away_m;
                }
            }
            for (sample, times) in samples.iter().zip(&covered) {
                let clip = eye.clip_from_view * in_view(sample).extend(1.0);
                let is_visible = clip.x.abs().max(clip.y.abs()) < clip.w;
                assert!(*times == 1 || *times == 0 && !is_visible, "{place:?}: {times}");
            }
            culled += covered.iter().filter(|times| **times == 0).count();
            merged += selection.count() - selection.sample_count();
        }
    }
    assert!(culled > 10_000 && merged > 1000);
}

#[test]
fn tolerances_the_lens_and_the_budget_each_have_their_say() {
    let look = look(&cloud(PLACES[0], 1));
    let mut eye = eye(PLACES[0], DVec3::new(0.0, 9e4, 9e4), DVec3::ZERO);
    let count = |eye: &Eye, detail: &Detail| look.select(eye, detail, usize::MAX).unwrap().count();
    let (exact, mut loose) = (count(&eye, &detail(0.5, 0.0)), detail(0.5, 4.0));
    let merged = count(&eye, &loose);
    loose.tighter.push(ValueTolerance { values: (40.0, 70.0), tolerance: 0.1 });
    assert!(merged < count(&eye, &loose) && count(&eye, &loose) < exact);
    assert!(look.select(&eye, &detail(0.5, 0.0), exact / 2).is_none());

    let coarse = count(&eye, &detail(16.0, 0.0));
    eye.lens = Some(Lens { center_px: Vec2::new(400.0, 300.0), radius_px: 30.0, power: 32.0 });
    assert!((coarse + 1..exact).contains(&count(&eye, &detail(16.0, 0.0))));
}
