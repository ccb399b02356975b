//! Scatter and steep shear, which are not noise.

use super::invented::Ppi;
use super::winds::share_right;
use super::{column, series, text};
use crate::support::between;
use crate::support::program::{Desk, assert_mentions};

fn random_at(ray: usize, gate: usize) -> fastrand::Rng {
    fastrand::Rng::with_seed((7 + ray * 7919 + gate * 104_729) as u64)
}

#[test]
fn a_wind_with_much_scatter_is_unfolded() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    for (deviation_m_s, nyquist_m_s) in [(3.0, 8.0), (2.0, 5.0)] {
        let true_m_s = |ray: usize, gate: usize| {
            let mut random = random_at(ray, gate);
            let normal = (0..12).map(|_| random.f64() - 0.5).sum::<f64>();
            25.0 * ppi.azimuths_deg[ray].to_radians().sin() + deviation_m_s * normal
        };
        // About 1 % stray by more than the Nyquist speed, and no method can restore those.
        let share = share_right(&ppi.write_folded(&desk, |_| nyquist_m_s, true_m_s), true_m_s);
        assert!(share > 0.96, "{share} at {nyquist_m_s} m/s");
    }
}

#[test]
fn the_core_of_a_vortex_comes_back_whole() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    let true_m_s = |ray: usize, gate: usize| {
        let (sine, cosine) = ppi.azimuths_deg[ray].to_radians().sin_cos();
        let away_m = (ppi.range_m(gate) * sine).hypot(ppi.range_m(gate) * cosine - 40e3);
        let speed_m_s = 30.0 * (away_m / 3000.0).min((3000.0 / away_m).powf(0.6));
        speed_m_s * 40e3 * sine / away_m
    };
    assert_eq!(share_right(&ppi.write_folded(&desk, |_| 8.0, true_m_s), true_m_s), 1.0);
}

#[test]
fn a_probe_says_that_noise_is_left_as_measured() {
    let desk = Desk::new();
    let measured_m_s =
        |ray, gate| if ray < 180 { between(&mut random_at(ray, gate), -8.0, 8.0) } else { 1.0 };
    let path = Ppi::default().write_folded(&desk, |_| 8.0, measured_m_s);
    let arguments = ["probe", text(&path), "--at", "50,10.3"];
    assert_mentions(desk.run(&arguments).0, &["noise, left as measured"]);
    assert_eq!(desk.json(&arguments)["gate"]["is_noise"], true);
    assert!(!column(&series(&[path], "velocity"), 50.0, 9.7, 0)[0].is_noise);
}
