//! Names: their letters, and their thinning.

use super::*;

const GREEN: [u8; 3] = [20, 250, 60];

/// Only a plate shows, of one colour.
fn plate(place: GeoPosition, text: &str, fill: Color) -> MarkPoint {
    let mut point = MarkPoint::new(place).with_name(text);
    point.shape = bevy_tropo::marks::MarkShape::None;
    point.name.plate_color = fill;
    point.name.color = Color::NONE;
    point
}

fn bounds(pixels: &[Vec2]) -> Rect {
    pixels.iter().fold(Rect::EMPTY, |bounds, at| bounds.union_point(*at))
}

#[test]
fn a_name_is_written_in_its_colour_above_its_dot() {
    let mut stage = Stage::new();
    let mut point = MarkPoint::new(CENTER).with_name("L");
    point.name.color = color(PINK);
    point.name.size_px = 40.0;
    stage.spawn(Marks::default().with_points([point]));
    let ink = stage.pink("letter");
    let letter = bounds(&ink);
    assert!((25.0..30.0).contains(&letter.height()) && letter.max.y < MIDDLE.y - 8.0, "{letter:?}");
    assert!((letter.center().x - MIDDLE.x).abs() < 3.0 && letter.width() > 10.0, "{letter:?}");
    // A stem on the left, and a foot.
    assert!(ink.iter().all(|at| at.x < letter.min.x + 3.0 || at.y > letter.max.y - 3.0));
}

#[test]
fn names_never_overlap_the_highest_priority_wins_and_more_show_from_nearer() {
    let mut stage = Stage::new();
    // On a black ground, two translucent plates would be brighter than one.
    let layer = bevy::camera::visibility::RenderLayers::layer(1);
    stage.insert_resource(ClearColor(Color::BLACK));
    stage.set_camera(layer.clone());
    let mut random = fastrand::Rng::with_seed(1);
    let mut offset_m = || 8000.0 * random.f64() - 4000.0;
    let red = Color::linear_rgba(1.0, 0.0, 0.0, 0.25);
    for _ in 0..2 {
        let crowd =
            (0..300).map(|index| plate(near(offset_m(), offset_m()), &index.to_string(), red));
        stage.spawn((Marks::default().with_points(crowd), layer.clone()));
    }
    let mut capital = plate(near(300.0, -200.0), "Capital", color(GREEN));
    capital.name.priority = 1;
    stage.spawn((Marks::default().with_points([capital]), layer));

    let mut areas = Vec::new();
    for distance_m in [30e3, 10e3] {
        stage.set_camera(view(CENTER, distance_m, 0.0, 90.0));
        let picture = stage.shoot(&format!("crowd-{distance_m}"));
        assert!(picture.pixels.iter().all(|[red, ..]| *red <= 138), "plates overlap");
        assert!(pixels_of(&picture, GREEN).len() > 600);
        areas.push(pixels_of(&picture, [137, 0, 0]).len());
    }
    assert!(areas[1] > 4000 && areas[1] > 3 * areas[0], "{areas:?}");
}

#[test]
fn a_line_is_named_at_a_part_that_is_in_view() {
    let mut stage = Stage::new();
    let mut line = MarkLine::new([near(-10e3, 0.0), near(30e3, 0.0)]).with_name("Road");
    line.name.plate_color = color(GREEN);
    stage.spawn(Marks::default().with_lines([line]));
    let plate = bounds(&pixels_of(&stage.shoot("road"), GREEN));
    assert!(plate.center().distance(MIDDLE - Vec2::Y * 12.0) < 2.0, "{plate:?}");
}

/// It needs fonts for Chinese and Arabic, which `scripts/test` installs.
#[test]
fn other_scripts_take_the_systems_fonts_and_arabic_is_joined_from_the_right() {
    let mut stage = Stage::new();
    let marks = stage.spawn(Marks::default());
    let mut ink_of = |text: &str, file: &str| {
        let mut point = MarkPoint::new(CENTER).with_name(text);
        point.name.color = color(PINK);
        point.name.size_px = 36.0;
        stage.entity(marks).insert(Marks::default().with_points([point]));
        // Thin strokes cover few pixels wholly.
        let mut picture = stage.shoot(file);
        let inked = picture.pixels.iter_mut().filter(|[red, green, _]| *red > 150 && *green < 60);
        inked.for_each(|pixel| *pixel = PINK);
        let ink = pixels_of(&picture, PINK);
        (bounds(&ink), ink)
    };
    // The numeral one is a level stroke, where a missing letter is a tall box.
    let (stroke, _) = ink_of("一", "chinese");
    assert!(stroke.width() > 25.0 && stroke.height() < 8.0, "{stroke:?}");

    // A tall alef, and then three low letters that join.
    let (word, ink) = ink_of("اسسس", "arabic");
    let mut tall = ink.iter().filter(|at| at.y < word.min.y + 5.0);
    assert!(word.width() > 60.0 && tall.all(|at| at.x > word.max.x - 6.0), "{word:?}");
    let is_inked = |x: i32| ink.iter().any(|at| at.x as i32 == x);
    assert!((word.min.x as i32 + 25..word.max.x as i32 - 15).all(is_inked));
}
