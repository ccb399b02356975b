//! Unfolded velocities against winds that are known.

use std::path::Path;

use super::invented::{Ppi, folded};
use super::{case, column, series, text};
use bevy_tropo::formats::radar;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::{Gates, Sweep};
use serde_json::json;

use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::{between, data};

fn unfolded(path: &Path) -> (Sweep, Gates) {
    let velocity = series(&[path], "velocity");
    velocity.network().unwrap().unfolded(0, &RadarView::default()).unwrap().remove(0)
}

/// Of the gates that have a true value.
pub fn share_right(path: &Path, true_m_s: impl Fn(usize, usize) -> f64) -> f64 {
    let ((sweep, gates), mut count, mut right) = (unfolded(path), 0, 0);
    for (ray, gate) in
        (0..sweep.rays.len()).flat_map(|ray| (0..gates.count).map(move |gate| (ray, gate)))
    {
        let wanted = true_m_s(ray, gate);
        let found = gates.value(ray, gate).map_or(f64::NAN, f64::from);
        count += u32::from(wanted.is_finite());
        right += u32::from((found - wanted).abs() < 0.1);
    }
    f64::from(right) / f64::from(count)
}

/// Along a ray, in a uniform wind with up to 1.5 m/s of turbulence.
fn wind_m_s(ppi: &Ppi, speed_m_s: f64, towards_deg: f64, ray: usize, gate: usize) -> f64 {
    let turbulence = between(&mut fastrand::Rng::with_seed((ray * 1000 + gate) as u64), -1.5, 1.5);
    let level = ppi.elevation_deg.to_radians().cos();
    speed_m_s * level * (ppi.azimuths_deg[ray] - towards_deg).to_radians().cos() + turbulence
}

#[test]
fn a_wind_of_20_comes_back_with_a_stated_or_a_derived_nyquist_speed() {
    for name in ["wind20_with_NI.h5", "wind20_no_NI.h5"] {
        let (desk, path) = (Desk::new(), case(name));
        let probe = desk.json(&["probe", text(&path), "--at", "50,10.3"]);
        assert_near(&probe["value"], 20.0, 0.1);
        assert_near(&probe["stored_value"], 4.0, 0.1);
        assert_near(&probe["gate"]["nyquist_m_s"], 8.0, 0.01);
        assert_eq!(desk.json(&["info", text(&path)])["warnings"], json!([]));
    }
}

#[test]
fn a_given_nyquist_speed_overrides_a_derived_and_a_stated_one() {
    let mut view = RadarView::default();
    view.nyquist_m_s = Some(8.1);
    let [stated, derived] = ["wind20_with_NI.h5", "wind20_no_NI.h5"].map(|name| {
        let velocity = series(&[case(name)], "velocity");
        velocity.network().unwrap().column(50.0, 10.3, 0, &view).unwrap()[0].nyquist_m_s
    });
    assert_eq!([stated, derived], [Some(8.1); 2]);
    view.nyquist_m_s = Some(0.0);
    assert_mentions(view.validate().unwrap_err(), &["nyquist_m_s"]);
}

#[test]
fn a_given_nyquist_speed_mends_one_that_is_stated_too_high_or_too_low() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    for stated_m_s in [24.0, 4.0] {
        ppi.draft("VEL", |ray, _| folded(20.0 * ppi.azimuths_deg[ray].to_radians().sin(), 8.0))
            .variable("nyquist_velocity", "time", "", |_| stated_m_s)
            .write(&desk, "wrong.nc");
        let probe = desk.json(&["probe", "wrong.nc", "--at", "50,10.3", "--nyquist-m-s", "8"]);
        assert_near(&probe["value"], 20.0, 0.1);
    }
}

#[test]
fn with_no_pulses_either_the_coded_range_serves_and_is_owned_up_to() {
    let (desk, mut bytes) = (Desk::new(), std::fs::read(case("wind20_no_NI.h5")).unwrap());
    let name = bytes.windows(10).position(|word| word == b"wavelength").unwrap();
    bytes[name] = b'x';
    let files = radar::read(&[desk.write("bare.h5", bytes)], None).unwrap();
    assert!((column(&files.series()[0], 50.0, 10.3, 0)[0].value.unwrap() - 20.0).abs() < 0.1);
    assert_mentions(&files.warnings()[0], &["bare.h5", "Nyquist", "8.0 m/s"]);
}

#[test]
fn two_pulse_rates_extend_the_nyquist_speed() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    let true_m_s = |ray, gate| wind_m_s(&ppi, 40.0, 70.0, ray, gate);
    // At 5 cm, 1000 and 666.7 Hz fold at 12.5 and 8.3 m/s, and together at 25.
    for (ratio, nyquist_m_s) in [(1.0, 12.5), (2.0 / 3.0, 25.0), (1.5, 25.0)] {
        let path = ppi
            .draft("VEL", |ray, gate| folded(true_m_s(ray, gate), nyquist_m_s))
            .variable("frequency", "", "", |_| 299_792_458.0 / 0.05)
            .variable("prt", "time", "", |_| 0.001)
            .variable("prt_ratio", "time", "", |_| ratio)
            .write(&desk, "pulses.nc");
        assert_eq!(share_right(&path, true_m_s), 1.0, "{ratio}");
        assert!(radar::read(&[path], None).unwrap().warnings().is_empty());
    }
}

#[test]
fn with_no_sign_of_a_nyquist_speed_there_is_a_warning_and_one_can_be_given() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    // Only where it blows at 15 to 20 m/s, so that no fold shows.
    let true_m_s = |ray: usize| 20.0 * (ppi.azimuths_deg[ray] - 90.0).to_radians().cos();
    let measured =
        |ray, _| if true_m_s(ray).abs() > 15.0 { folded(true_m_s(ray), 12.0) } else { f64::NAN };
    let files = radar::read(&[ppi.draft("VEL", measured).write(&desk, "bare.nc")], None).unwrap();
    assert_mentions(&files.warnings()[0], &["bare.nc", "no Nyquist speed", "--nyquist-m-s"]);
    let (network, mut view) = (files.series()[0].network().unwrap(), RadarView::default());
    let value =
        |view: &RadarView| network.column(50.0, 10.3, 0, view).unwrap()[0].value.unwrap().round();
    assert_eq!(value(&view), -4.0);
    assert_mentions(network.caption(0, &view), &["could not be unfolded"]);
    view.nyquist_m_s = Some(12.0);
    assert_eq!(
        (value(&view), network.caption(0, &view).as_str()),
        (20.0, "0.5° at 12:00:00 UTC, unfolded")
    );
}

#[test]
fn velocities_beyond_the_stated_speed_are_unfolded_already() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    // With a downburst, whose edge is a leap of a whole interval.
    let true_m_s = |ray, gate| {
        let burst_m_s =
            if (80..100).contains(&ray) && (40..60).contains(&gate) { 16.0 } else { 0.0 };
        wind_m_s(&ppi, 25.0, 0.0, ray, gate) + burst_m_s
    };
    let path = ppi.draft("VEL", true_m_s).variable("nyquist_velocity", "time", "", |_| 8.0);
    assert_eq!(share_right(&path.write(&desk, "corrected.nc"), true_m_s), 1.0);
}

#[test]
fn a_stated_speed_holds_though_velocities_spill_past_it_or_count_inwards() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    let true_m_s = |ray, gate| wind_m_s(&ppi, 35.0, 0.0, ray, gate);
    // Staggered pulses fold by a first guess, and refine the velocity afterwards.
    let measured = |ray: usize, gate: usize| {
        let error_m_s = [-3.0, 3.0][gate % 2];
        folded(true_m_s(ray, gate) + error_m_s, 20.0) - error_m_s
    };
    let inwards = "standard_name=radial_velocity_of_scatterers_toward_instrument";
    let path = ppi
        .draft("DBZ", |_, _| 30.0)
        .variable("VIN", "time range", inwards, |at| -measured(at[0], at[1]))
        .variable("nyquist_velocity", "sweep", "", |_| 20.0)
        .write(&desk, "staggered.nc");
    assert_eq!(share_right(&path, true_m_s), 1.0);
}

#[test]
fn any_wind_comes_back_from_rings_sectors_scattered_echoes_and_high_tilts() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(12));
    for round in 0..32 {
        let mut ppi = Ppi { gate_count: 60, ..Ppi::default() };
        let (speed_m_s, towards_deg) =
            (between(&mut random, 0.0, 40.0), between(&mut random, 0.0, 360.0));
        let (nyquist_m_s, first_ray) = (between(&mut random, 7.0, 16.0), random.usize(..360));
        ppi.azimuths_deg.rotate_left(first_ray);
        match round % 4 {
            1 => ppi.azimuths_deg.truncate(60),
            2 => ppi.elevation_deg = 40.0,
            _ => {}
        }
        let fall_m_s = 5.0 * ppi.elevation_deg.to_radians().sin();
        let true_m_s =
            |ray: usize, gate: usize| match round % 4 != 3 || ray % 75 < 14 && gate % 30 > 15 {
                true => wind_m_s(&ppi, speed_m_s, towards_deg, ray, gate) - fall_m_s,
                false => f64::NAN,
            };
        let share = share_right(&ppi.write_folded(&desk, |_| nyquist_m_s, true_m_s), true_m_s);
        assert_eq!(share, 1.0, "round {round}: {speed_m_s} m/s folded at {nyquist_m_s}");
    }
}

#[test]
fn each_ray_unfolds_at_its_own_nyquist_speed() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    let true_m_s = |ray, gate| wind_m_s(&ppi, 38.0, 100.0, ray, gate);
    let by_sector = |ray: usize| [21.0, 26.0, 28.0][ray / 120];
    let by_turns = |ray: usize| [12.0, 16.0][ray % 2];
    assert_eq!(share_right(&ppi.write_folded(&desk, by_sector, true_m_s), true_m_s), 1.0);
    assert_eq!(share_right(&ppi.write_folded(&desk, by_turns, true_m_s), true_m_s), 1.0);
}

#[test]
fn noise_stays_as_measured_and_does_not_mislead_the_wind_beside_it() {
    let (desk, ppi) = (Desk::new(), Ppi::default());
    let noise_m_s = |ray: usize, gate: usize| {
        between(
            &mut fastrand::Rng::with_seed((7 + ray * 7919 + gate * 104_729) as u64),
            -10.0,
            10.0,
        )
    };
    let wind = |ray, gate| {
        if (30..60).contains(&gate) { f64::NAN } else { wind_m_s(&ppi, 30.0, 200.0, ray, gate) }
    };
    let noise = |ray, gate| if (30..60).contains(&gate) { noise_m_s(ray, gate) } else { f64::NAN };
    let both = |ray, gate| f64::max(wind(ray, gate), noise(ray, gate));
    let path = ppi.write_folded(&desk, |_| 10.0, both);
    // Within a few gates of the wind, noise cannot be told from it.
    let deep_noise = |ray, gate| if (34..56).contains(&gate) { noise(ray, gate) } else { f64::NAN };
    let shares = [share_right(&path, wind), share_right(&path, deep_noise)];
    assert!(shares.iter().all(|share| *share > 0.995), "{shares:?}");
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn calm_clear_air_stays_calm() {
    let velocity = series(&[data("radar/level2/KLOT20210729_123848_V06")], "velocity");
    assert_eq!(column(&velocity, 41.86766, -88.47367, 0)[0].value, Some(0.0));
    let samples = velocity.samples(0, &RadarView::default()).unwrap();
    assert!(100 * samples.iter().filter(|gate| gate.value.abs() > 40.0).count() < samples.len());
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_typhoon_comes_back_from_any_nyquist_speed() {
    let (desk, path) = (Desk::new(), data("../cases/radar/typhoon_folded_16.nc"));
    assert_near(&desk.json(&["probe", text(&path), "--at", "26.4,127.5"])["value"], 48.9, 0.05);
    let (sweep, truth) = unfolded(&path);
    let ppi = Ppi {
        azimuths_deg: sweep.rays.iter().map(|ray| ray.azimuth_deg.into()).collect(),
        elevation_deg: sweep.elevation_deg().into(),
        gate_count: truth.count,
        spacing_m: truth.spacing_m.into(),
        ..Ppi::default()
    };
    let true_m_s = |ray, gate| truth.value(ray, gate).map_or(f64::NAN, f64::from);
    for nyquist_m_s in 8..=26 {
        let share =
            share_right(&ppi.write_folded(&desk, |_| nyquist_m_s.into(), true_m_s), true_m_s);
        println!("folded at {nyquist_m_s} m/s, {:.2} % of gates are right", 100.0 * share);
        assert!(share >= 0.98);
    }
}
