//! Each example, run in a real window.

use std::process::Command;

use crate::support::program::Desk;
use crate::support::screen::Screen;

/// Clear of the panel and the legends.
const VIEW: [usize; 4] = [320, 100, 980, 620];

fn start(name: &str, desk: &Desk) -> Screen {
    // `cargo test` builds the examples beside the program.
    let program =
        std::path::Path::new(env!("CARGO_BIN_EXE_tropo")).with_file_name("examples").join(name);
    let mut command = Command::new(program);
    command.env("RUST_LOG", "error").current_dir(desk.path(""));
    Screen::of(desk, command)
}

/// Waits until enough pixels have a colour that only the example's subject has.
fn assert_draws(name: &str, least_pixels: usize, is_subject: fn([i32; 3]) -> bool) {
    let desk = Desk::new();
    start(name, &desk).wait_for(name, |screen| {
        std::thread::sleep(std::time::Duration::from_millis(200));
        screen.pixels(VIEW).into_iter().filter(|pixel| is_subject(pixel.map(i32::from))).count()
            >= least_pixels
    });
}

#[test]
fn the_smallest_draws_deserts() {
    assert_draws("smallest", 2000, |[red, green, blue]| {
        red > 110 && red > blue + 10 && green > blue
    });
}

#[test]
fn radio_draws_shadows() {
    assert_draws("radio", 3000, |[red, green, blue]| blue > red + 70 && blue > green + 60);
}

#[test]
fn pollution_draws_a_plume() {
    assert_draws("pollution", 1000, |[red, green, blue]| {
        red > 150 && red > green + 40 && red > blue + 20
    });
}

#[test]
fn radar_draws_echoes() {
    assert_draws("radar", 1000, |[red, green, blue]| green > red + 60 && green > blue + 60);
}

#[test]
fn procedural_draws_a_ring() {
    assert_draws("procedural", 5000, |[red, _, blue]| red > 150 && red > blue + 40);
}

#[test]
fn the_game_hears_its_base() {
    assert_draws("game", 200, |[red, green, blue]| green > red + 70 && green > blue + 70);
}

#[test]
fn the_car_in_the_flat_world_hears_its_mast() {
    assert_draws("flat_world", 200, |[red, green, blue]| green > red + 70 && green > blue + 70);
}

#[test]
fn a_custom_format_draws_its_smoke() {
    assert_draws("custom_format", 500, |[red, green, blue]| {
        red > 150 && red > green + 40 && red > blue + 20
    });
}

#[test]
fn a_custom_layer_draws_its_rim() {
    assert_draws("custom_layer", 300, |[red, green, blue]| red > 220 && green < 40 && blue < 40);
}

#[test]
fn a_click_probes_a_custom_layer() {
    let desk = Desk::new();
    let mut screen = start("custom_layer", &desk);
    let is_rim = |[red, green, _]: &[u8; 3]| *red > 220 && *green < 40;
    screen.wait_for("the rim", |screen| screen.pixels(VIEW).iter().any(is_rim));
    // Only a value is written in green in the probe's box.
    let is_value = |[red, green, _]: &[u8; 3]| *green > 200 && *red < 130;
    let shows_value = |screen: &Screen| screen.pixels([1000, 120, 1270, 145]).iter().any(is_value);
    assert!(!shows_value(&screen));
    // An example never rests, so nothing says when it has seen the pointer.
    screen.wait_for("the value", |screen| {
        screen.input("mousemove 790 365 sleep 1 click 1 sleep 2");
        shows_value(screen)
    });
}
