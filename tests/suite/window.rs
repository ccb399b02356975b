//! The real window under Xvfb, driven as a user would.

use bevy_tropo::prelude::*;

use crate::support::program::{Desk, SMALL_SCENE};
use crate::support::screen::Screen;
use crate::support::studio::mean_difference;

/// Clear of the panel, the title and the legend.
const VIEW: [usize; 4] = [420, 120, 1160, 600];

#[test]
fn editing_a_radio_changes_the_picture_and_a_bad_file_changes_nothing() {
    let desk = Desk::new();
    desk.write("work/scene.ron", SMALL_SCENE);
    desk.write("work/bad.ron", "Scene(terain: [])");
    let mut screen = Screen::open(&desk, &["work/scene.ron"]);
    screen.click([100, 96]);
    let before = screen.pixels(VIEW);

    screen.enter([190, 278], "0.001");
    let weakened = screen.pixels(VIEW);
    assert!(mean_difference(&before, &weakened) > 5.0);
    screen.control("s");
    let saved = TropoScene::open(&[desk.path("work/scene.ron")]).unwrap();
    assert_eq!([0, 1].map(|radio| saved.emitters[radio].1.power_w), [0.001, 40.0]);

    screen.control("o");
    screen.send("key Escape");
    assert!(screen.pixels(VIEW) == weakened, "the dialog did not close");
    screen.control("o");
    screen.click([490, 222]);
    screen.click([947, 579]);
    screen.send("mousemove 190 278");
    let panel = screen.pixels([0, 600, 300, 720]);
    assert!(panel.iter().any(|[red, green, _]| *red > 220 && *green < 140), "no error is shown");
    assert!(screen.pixels(VIEW) == weakened);

    screen.drag([800, 60], [950, 60]);
    assert!(mean_difference(&weakened, &screen.pixels(VIEW)) > 5.0, "the camera did not turn");
}

#[test]
fn a_planner_places_and_drags_a_radio_and_the_probe_undoes_saves_and_reopens() {
    /// The probe's card: its latitude, its longitude, its height and the powers.
    const CARD: [[usize; 4]; 4] = [
        [1002, 80, 1110, 98],
        [1122, 80, 1230, 98],
        [1002, 101, 1110, 119],
        [1130, 122, 1262, 180],
    ];
    let desk = Desk::new();
    let file = desk.write("scene.ron", SMALL_SCENE);
    let mut screen = Screen::open(&desk, &["scene.ron"]);
    let saved_place = |screen: &mut Screen| {
        screen.control("s");
        TropoScene::open(&[&file]).unwrap().emitters[2].2
    };
    screen.send("key n");
    screen.click([792, 330]);
    let (placed, before) = (saved_place(&mut screen), screen.pixels(VIEW));
    screen.drag([840, 329], [940, 329]);
    let dragged = saved_place(&mut screen);
    assert!(
        dragged.lon > placed.lon + 0.05
            && (dragged.lat, dragged.height_m) == (placed.lat, placed.height_m)
    );
    assert!(mean_difference(&before, &screen.pixels(VIEW)) > 2.0, "the coverage did not follow");

    screen.click([792, 470]);
    for (from, to, changes) in [
        ([792, 430], [792, 426], [false, false, true, true]),
        ([840, 466], [800, 466], [false, true, false, true]),
    ] {
        let before = CARD.map(|part| screen.pixels(part));
        screen.drag(from, to);
        assert_eq!([0, 1, 2, 3].map(|part| screen.pixels(CARD[part]) != before[part]), changes);
    }

    screen.control("z");
    assert_eq!(saved_place(&mut screen), placed);
    screen.send("key Escape");
    screen.send("key Escape");
    screen.send("mousemove 190 500");
    let left = screen.pixels(VIEW);
    drop(screen);
    // The colours' range is fitted anew.
    let mut reopened = Screen::open(&desk, &["scene.ron"]);
    reopened.send("mousemove 190 500");
    let is_marker =
        |pixels: &[[u8; 3]]| Vec::from_iter(pixels.iter().map(|pixel| *pixel == [255; 3]));
    assert!(is_marker(&reopened.pixels(VIEW)) == is_marker(&left) && left.contains(&[255; 3]));
}

#[test]
fn an_analyst_plays_probes_recolours_and_flies() {
    let desk = Desk::new();
    desk.write(
        "town.ron",
        "Scene(layers: [(town: (), field: \"SO2\")], time: \"2025-01-15T23:00Z\")",
    );
    let mut screen = Screen::open(&desk, &["town.ron"]);
    let saved = |screen: &mut Screen| {
        screen.control("s");
        TropoScene::open(&[desk.path("town.ron")]).unwrap()
    };
    let mut last = screen.pixels(VIEW);
    let mut assert_changed = |screen: &Screen, what: &str| {
        let before = std::mem::replace(&mut last, screen.pixels(VIEW));
        assert!(mean_difference(&before, &last) > 1.0, "{what} changed nothing");
    };
    screen.send("key period");
    assert_changed(&screen, "a step on");
    screen.drag([145, 238], [145, 180]);
    assert_changed(&screen, "the opacity curve");
    screen.click([800, 330]);
    let plots = screen.pixels([1000, 60, 1270, 400]);
    assert!(plots.iter().filter(|[red, green, _]| *green > 200 && *red < 120).count() > 200);
    screen.send("key Escape");
    screen.send("key f");
    screen.send("key e key e key e key e");
    assert_changed(&screen, "climbing");
    let scene = saved(&mut screen);
    assert_eq!(scene.time.unwrap().to_string(), "2025-01-16T00:00:00Z");
    assert!(std::fs::read_to_string(desk.path("town.ron")).unwrap().contains("opacity"));
}

#[test]
fn the_window_follows_its_file_remembers_it_and_saves_a_screenshot() {
    let desk = Desk::new();
    desk.write("scene.ron", SMALL_SCENE);
    let mut screen = Screen::open(&desk, &["scene.ron"]);
    let before = screen.pixels(VIEW);
    desk.write("scene.ron", SMALL_SCENE.replace("power_w: 40.0", "enabled: false"));
    screen.wait_for("the reload", |screen| mean_difference(&before, &screen.pixels(VIEW)) > 3.0);
    screen.send("key F12");
    assert_eq!(desk.picture("tropo-001.png").dimensions(), (1280, 720));
    assert!(
        std::fs::read_to_string(desk.path("data/tropo/recent.txt"))
            .unwrap()
            .ends_with("/scene.ron\n")
    );
}

/// Two nodes with the island's peak between them, as a map.
const NODES: &str = r#"Scene(
    terrain: [Sea, Noise((samples: 65))],
    view: (focus: (lat: -32.25, lon: -135.3, above: SeaLevel), distance_m: 100000.0, pitch_deg: 90.0),
    exaggeration: 1.0,
    radio: (view: (form: Map(height_m: 2.0)), receiver_sensitivity_dbm: -130.0, emitters: [
        (name: "West", position: (lat: -32.25, lon: -135.55, height_m: 8.0), frequency_mhz: 869.5, power_w: 0.16),
        (name: "East", position: (lat: -32.25, lon: -135.05, height_m: 8.0), frequency_mhz: 869.5, power_w: 0.1),
    ]),
)"#;

fn count_of(screen: &Screen, part: [usize; 4], color: [u8; 3]) -> usize {
    screen
        .pixels(part)
        .into_iter()
        .filter(|pixel| mean_difference(&[*pixel], &[color]) < 15.0)
        .count()
}

const RED: [u8; 3] = [255, 125, 115];
const GREEN: [u8; 3] = [90, 255, 170];

#[test]
fn two_radios_that_are_picked_get_their_own_link_and_the_probe_shows_a_dead_signal_in_red() {
    let desk = Desk::new();
    desk.write("scene.ron", NODES);
    let mut screen = Screen::open(&desk, &["scene.ron"]);
    let (west, east, line) = ([587, 360], [997, 360], [620, 355, 700, 366]);
    screen.click([190, 42]);
    screen.click([55, 138]);
    screen.click(west);
    screen.click(east);
    assert!(count_of(&screen, line, RED) > 40 && count_of(&screen, line, GREEN) == 0);

    // The heights of its ends are the radios' own.
    screen.enter([190, 117], "9");
    screen.enter([190, 161], "10");
    screen.control("s");
    let saved = TropoScene::open(&[desk.path("scene.ron")]).unwrap();
    assert_eq!([0, 1].map(|radio| saved.emitters[radio].2.height_m), [9.0, 10.0]);

    let card = [1000, 120, 1270, 180];
    screen.click([800, 180]);
    assert!(count_of(&screen, card, RED) > 0 && count_of(&screen, card, GREEN) == 0);
    screen.click([570, 260]);
    assert!(count_of(&screen, card, GREEN) > 0);
}

#[test]
fn several_radios_are_edited_at_once_in_any_units_however_fast_the_keys_and_the_wheel_come() {
    let desk = Desk::new();
    let file = desk.write("scene.ron", NODES);
    let mut screen = Screen::open(&desk, &["scene.ron"]);
    let saved = |screen: &mut Screen| {
        screen.send("key --delay 0 ctrl+s");
        TropoScene::open(&[&file]).unwrap()
    };
    screen.send("key --delay 0 ctrl+a");
    for (field_y, text) in [(209, "100ft"), (231, "906,875"), (253, "30dBm")] {
        screen.enter([190, field_y], text);
    }
    for (_, emitter, position) in saved(&mut screen).emitters {
        assert_eq!(
            (position.height_m, emitter.frequency_mhz, emitter.power_w),
            (30.48, 906.875, 1.0)
        );
    }
    screen.enter([190, 188], "1,500");
    assert!(count_of(&screen, [100, 198, 380, 250], RED) > 0, "it does not say why not");

    screen.send("key --delay 0 ctrl+z ctrl+z");
    let (_, undone, position) = &saved(&mut screen).emitters[1];
    assert_eq!((position.height_m, undone.frequency_mhz, undone.power_w), (30.48, 869.5, 0.1));

    screen.send("mousemove 800 500");
    screen.send("click --repeat 3 --delay 0 4");
    let three_notches = saved(&mut screen).view.unwrap().distance_m / 100_000.0;
    screen.send("click 5");
    let one_notch = three_notches / (saved(&mut screen).view.unwrap().distance_m / 100_000.0);
    assert!(
        one_notch < 0.9 && (three_notches / one_notch.powi(3) - 1.0).abs() < 0.02,
        "{one_notch} {three_notches}"
    );

    // Choosing a preset starts to place one, and Place goes on with that.
    screen.click([110, 74]);
    screen.click([110, 97]);
    screen.click([27, 74]);
    screen.click([800, 300]);
    assert_eq!(saved(&mut screen).emitters[2].0, "LoRa mesh 1");
}
