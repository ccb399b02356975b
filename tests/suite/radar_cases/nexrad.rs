//! Level II and Level III: tilts, steps, captions and range-folded gates.

use super::invented::{Cut, NEXRAD_GATES, folded, level2, level3_velocity};
use super::{column, series, text};
use bevy::prelude::*;
use bevy_tropo::color::RANGE_FOLDED_COLOR;
use bevy_tropo::formats::radar;
use bevy_tropo::prelude::*;
use bevy_tropo::radar::Sweeps;
use bevy_tropo::splat_tree::SplatTree;
use serde_json::{Value, json};

use crate::support::data;
use crate::support::program::{Desk, assert_mentions, assert_near};
use crate::support::studio::{SIZE, STAGE, Studio, mean_difference, view};

/// 30 m/s from the west, folded at 20, with the north-west range-folded.
fn westerly(ray: usize, _gate: usize) -> u8 {
    let true_m_s = 30.0 * (ray as f64 + 0.5).to_radians().sin();
    if ray >= 300 { 1 } else { (2.0 * folded(true_m_s, 20.0) + 129.0).round() as u8 }
}

/// A split cut, a higher tilt, and the split cut again.
fn volume_with_a_repeat(desk: &Desk) -> std::path::PathBuf {
    let echoes = |nominal_deg, start_s| Cut {
        nominal_deg,
        start_s,
        moment: "REF",
        nyquist_m_s: 8.0,
        code: |_, _| 126,
    };
    let winds = |nominal_deg, start_s| Cut {
        nominal_deg,
        start_s,
        moment: "VEL",
        nyquist_m_s: 20.0,
        code: westerly,
    };
    let cuts = [
        echoes(0.48, 0),
        winds(0.48, 20),
        echoes(0.88, 40),
        winds(0.88, 60),
        echoes(0.48, 80),
        winds(0.48, 100),
    ];
    desk.write("volume", level2("KXYZ", &cuts))
}

/// Every step that `info` lists is accepted for every moment, and stands at the listed time.
fn assert_steps_agree(desk: &Desk, file: &str, at: &str, step_count: usize) -> Value {
    let info = desk.json(&["info", file]);
    assert_eq!((&info["steps"], &info["warnings"]), (&json!(step_count), &json!([])));
    for series in radar::read(&[desk.path(file)], None).unwrap().series() {
        assert_eq!(json!(series.timeline().moments()), info["times"], "{}", series.name());
    }
    let last = (step_count - 1).to_string();
    let probe = desk.json(&["probe", file, "--at", at, "--field", "velocity", "--time", &last]);
    assert_eq!(probe["time"], info["times"][step_count - 1]);
    info
}

#[test]
fn a_repeated_split_cut_is_one_more_step_for_every_moment() {
    let desk = Desk::new();
    volume_with_a_repeat(&desk);
    let info = assert_steps_agree(&desk, "volume", "50,10.3", 2);
    assert_eq!(info["elevations_deg"], json!([0.5, 0.9]));
}

#[test]
#[ignore = "needs TROPO_TEST_DATA"]
fn a_real_volume_lists_the_steps_that_it_accepts_and_its_nominal_tilts() {
    let path = data("radar/level2/KLOT20210729_123848_V06");
    let info = assert_steps_agree(&Desk::new(), text(&path), "41.86766,-88.47367", 2);
    assert_eq!(
        info["elevations_deg"].as_array().unwrap()[..3],
        [json!(0.5), json!(0.9), json!(1.3)]
    );
}

#[test]
fn a_caption_gives_the_tilt_its_own_time_and_what_was_done_to_it() {
    let desk = Desk::new();
    let paths = [volume_with_a_repeat(&desk)];
    let [echoes, winds] = ["reflectivity", "velocity"].map(|name| series(&paths, name));
    let (echoes, winds) = (echoes.network().unwrap(), winds.network().unwrap());
    let mut view = RadarView::default();
    assert_eq!(echoes.caption(0, &view), "0.5° to 0.9°, 12:00:00 to 12:00:40 UTC");
    assert_eq!(winds.caption(0, &view), "0.5° at 12:00:20 UTC, unfolded");
    assert_eq!(winds.caption(1, &view), "0.5° at 12:01:40 UTC, unfolded");
    view.sweeps = Sweeps::One(1.0);
    view.unfold = false;
    assert_eq!(winds.caption(1, &view), "0.9° at 12:01:00 UTC, as measured");
    assert!(winds.has_range_folded(0, &view) && !echoes.has_range_folded(0, &view));
}

#[test]
fn a_probe_gives_the_measured_value_and_tells_range_folding_from_no_echo() {
    let desk = Desk::new();
    volume_with_a_repeat(&desk);
    let probe = |at| ["probe", "volume", "--field", "velocity", "--at", at];
    let gate = &desk.json(&probe("50,10.3"))["gate"];
    assert_near(&gate["value"], 30.0, 0.01);
    assert_near(&gate["stored_value"], -10.0, 0.01);
    assert_near(&gate["nyquist_m_s"], 20.0, 0.01);
    assert_eq!(
        (&gate["time"], &gate["is_range_folded"]),
        (&json!("2024-06-01T12:00:20Z"), &json!(false))
    );
    assert_mentions(desk.run(&probe("50,10.3")).0, &["30", "measured", "-10", "12:00:20 UTC"]);

    let gate = &desk.json(&probe("50.2,9.9"))["gate"];
    assert!(
        gate["value"].is_null()
            && gate["stored_value"].is_null()
            && gate["is_range_folded"] == true
    );
    assert_mentions(desk.run(&probe("50.2,9.9")).0, &["range-folded"]);
}

#[test]
fn range_folded_gates_are_in_no_count_or_range() {
    let desk = Desk::new();
    let (winds, view) = (series(&[volume_with_a_repeat(&desk)], "velocity"), RadarView::default());
    let valid = 300 * NEXRAD_GATES;
    assert_eq!(winds.extremes(), (Some((-20.0, 20.0)), 3 * valid as u64));
    assert_eq!(winds.samples(0, &view).unwrap().len(), valid);
    let tree = SplatTree::of_series(&winds, 0, &view).unwrap();
    assert_eq!((tree.root().count(), tree.root().extremes()), (valid, (-30.0, 30.0)));
}

#[test]
fn range_folded_gates_are_drawn_purple() {
    let desk = Desk::new();
    let winds = series(&[volume_with_a_repeat(&desk)], "velocity");
    let mut studio = Studio::new(default());
    let splats = Splats(studio.world_mut().add_asset(winds));
    studio.world_mut().spawn((splats, STAGE));
    let mut color_at = |lat, lon| {
        studio.set_camera(view(GeoPosition::above_sea_level(lat, lon, 300.0), 20e3, 0.0, 90.0));
        studio.shoot().pixels[(SIZE[1] / 2 * SIZE[0] + SIZE[0] / 2) as usize]
    };
    let purple = color_at(50.2, 9.85);
    assert!(
        mean_difference(&[purple], &[RANGE_FOLDED_COLOR.to_u8_array_no_alpha()]) < 4.0,
        "{purple:?}"
    );
    let [red, green, blue] = color_at(50.0, 10.3);
    assert!(red > 200 && green < 120 && blue < 120);
}

#[test]
fn velocities_that_their_radar_has_unfolded_are_left_alone() {
    let desk = Desk::new();
    // A leap of 80 m/s, which unfolding at any speed would mend.
    let couplet = |ray, _| match ray {
        0..90 => 209,
        90..180 => 49,
        _ => 1,
    };
    let terminal =
        Cut { nominal_deg: 0.5, start_s: 0, moment: "VEL", nyquist_m_s: 0.0, code: couplet };
    let terminal = vec![desk.write("terminal", level2("TXYZ", &[terminal]))];
    let products = vec![
        desk.write("N1U", level3_velocity(13, 70, couplet)),
        desk.write("N0U", level3_velocity(5, 0, couplet)),
    ];
    let mut view = RadarView::default();
    view.nyquist_m_s = Some(26.0);
    for paths in [&terminal, &products] {
        let files = radar::read(paths, None).unwrap();
        let network = files.series()[0].network().unwrap();
        let lowest = |lat, lon| network.column(lat, lon, 0, &view).unwrap().remove(0);
        assert_eq!([lowest(50.1, 10.2).value, lowest(49.9, 10.2).value], [Some(40.0), Some(-40.0)]);
        assert!(lowest(50.0, 9.8).is_range_folded && files.warnings().is_empty());
        assert_eq!(network.caption(0, &view), "0.5° at 12:00:00 UTC, unfolded at source");
    }
    let upper = column(&series(&products, "velocity"), 50.1, 10.2, 0).remove(1);
    assert_eq!((upper.tilt_deg, upper.time.to_string().as_str()), (1.3, "2024-06-01T12:01:10Z"));
}
