//! Frame sequences and GIFs, of the demo's town.

use bevy_tropo::prelude::*;
use image::AnimationDecoder;

use crate::support::program::{Desk, assert_mentions};

const TOWN: &str = "Scene(layers: [(town: (), field: \"SO2\")], tour: [
    (focus: (lat: -32.25, lon: -134.8), distance_m: 40000), (focus: (lat: -32.2, lon: -134.7), distance_m: 9000, heading_deg: 90)])";

#[test]
fn the_demos_town_has_six_species_over_a_day() {
    let demo = TropoScene::demo();
    let fields = demo.layers[0].fields();
    assert_eq!(
        fields.iter().map(|field| field.name()).collect::<Vec<_>>(),
        ["SO2", "NO2", "PM2.5", "PM10", "CO", "O3"]
    );
    for field in fields {
        let (bevy_tropo::scene::Shown::Grid(series), moments) = (field, field.timeline().moments())
        else {
            panic!()
        };
        assert_eq!(
            (series.size(), moments[24].seconds_since(moments[0])),
            ([79, 69, 12], 86_400.0)
        );
        let (least, most) = series.grid(14).unwrap().range().unwrap();
        assert!(
            least >= 0.0 && (50.0..5000.0).contains(&most),
            "{}: {least} to {most}",
            series.name()
        );
    }
}

#[test]
fn a_gif_runs_through_time_and_a_sequence_along_the_tour() {
    let desk = Desk::new();
    desk.write("town.ron", TOWN);
    let render =
        |more: &[&'static str]| [&["render", "town.ron", "--size=96x72", "--bare"], more].concat();
    desk.run(&render(&["-o", "day.gif", "--frames=4", "--fps=5"]));
    let gif = image::codecs::gif::GifDecoder::new(std::io::Cursor::new(
        std::fs::read(desk.path("day.gif")).unwrap(),
    ));
    let frames = gif.unwrap().into_frames().collect_frames().unwrap();
    assert_eq!((frames.len(), frames[0].delay().numer_denom_ms()), (4, (200, 1)));
    assert!(frames.windows(2).all(|pair| pair[0].buffer() != pair[1].buffer()));

    let (printed, _) = desk.run(&render(&["-o", "tour.png", "--frames=3", "--animate=tour,time"]));
    assert_eq!(printed, "tour-0000.png\ntour-0001.png\ntour-0002.png\n");
    desk.run(&render(&[
        "-o",
        "end.png",
        "--time=24",
        "--focus=-32.2,-134.7",
        "--distance-m=9000",
        "--heading-deg=90",
        "--pitch-deg=52",
    ]));
    let [last, end, first] = ["tour-0002.png", "end.png", "tour-0000.png"]
        .map(|name| desk.picture(name).as_chunks().0.to_vec());
    let difference = crate::support::studio::mean_difference;
    assert!(difference(&last, &end) < 0.1 && difference(&last, &first) > 5.0);
    assert!(crate::support::studio::worst_region_difference(&last, &end, 96) < 1.0);

    desk.write("still.ron", "Scene(terrain: [Sea])");
    assert_mentions(
        desk.refusal(&["render", "still.ron", "-o", "no.gif"]),
        &["one time step", "--animate orbit"],
    );
    assert!(!desk.path("no.gif").exists());
}
