//! Chooses what a field's pressures are integrated from, and says what had to be assumed.

use std::sync::Arc;

use super::aligned::Aligned;
use super::column::standard_ground_pressure_pa;
use super::coordinate::Hybrid;
use super::hydrostatic::{Atmosphere, Pressures, Surface};
use super::supply::Supply;
use crate::field::Layers;
use crate::formats::netcdf::vertical::{Ground, Vertical};
use crate::geo::Above;

/// What is known of a field's pressures and of what they stand on.
pub struct Known {
    pub surface_pressure: Option<Aligned>,
    pub ground: Option<Aligned>,
    pub hybrid: Option<Hybrid>,
    /// Thicknesses in pressure, and the order in which they stack on the ground.
    pub thicknesses: Option<(Aligned, Vec<usize>)>,
}

/// `None` if nothing gives the pressures. `companion` is the file that would settle the heights.
pub fn integrated(known: Known, supply: &mut Supply, companion: Option<&str>) -> Option<Vertical> {
    let Known { surface_pressure, ground, hybrid, thicknesses } = known;
    let [width, length, count] = supply.field.array.size();
    let middle = [width / 2, length / 2];
    let is_isobaric = supply.field.coordinate.is_isobaric();
    let ordered = hybrid.and_then(|hybrid| Some((hybrid.order()?, hybrid)));
    let given = surface_pressure.map(Surface::Given);

    let labelled = ordered.as_ref().map(|(_, hybrid)| hybrid);
    let cells = supply.pressures().filter(|cells| !is_isobaric || contradicts(cells, labelled));
    // Coefficients are exact, but need a surface pressure, which a whole column of layers gives.
    let thicknesses = thicknesses
        .filter(|(found, _)| ordered.is_none() || given.is_none() && lid_pa(found).is_some());
    let is_isobaric = is_isobaric && cells.is_none();
    let (order, pressures, inferred) = if let Some(cells) = cells {
        let mut sample = cells.sample()?;
        sample.retain(|pa| !pa.is_nan());
        let mut order: Vec<usize> = (0..count).collect();
        if sample.first() < sample.last() {
            order.reverse();
        }
        let lowest =
            ordered.map(|(order, hybrid)| hybrid.centers[order[0]]).filter(|level| level.b > 0.9);
        let inferred = lowest
            .map(Surface::UnderLevel)
            .or(hugs_ground(&cells, ground.as_ref()).then_some(Surface::UnderCells));
        (order, Pressures::Cells(cells), inferred)
    } else if let Some((thicknesses, order)) = thicknesses {
        let inferred = lid_pa(&thicknesses).map(|top_pa| Surface::WholeColumn { top_pa });
        (order, Pressures::Thicknesses(thicknesses), inferred)
    } else {
        let (order, hybrid) = ordered?;
        (order, Pressures::Hybrid(hybrid), None)
    };

    let temperature = (count > 1 || !is_isobaric).then(|| supply.temperature()).flatten();
    // Alone, a surface pressure tells nothing of the height of a pressure.
    let measured = given
        .or(inferred)
        .filter(|_| !is_isobaric || count > 1 && (ground.is_some() || temperature.is_some()));
    let has_surface = measured.is_some();
    let floats = is_isobaric || !has_surface && matches!(pressures, Pressures::Cells(_));
    let mut atmosphere = Atmosphere {
        order: order.clone(),
        surface: measured.unwrap_or(if floats { Surface::SeaLevel } else { Surface::Standard }),
        pressures,
        ground,
        humidity: temperature.as_ref().and_then(|_| supply.humidity()),
        is_potential_temperature: temperature.as_ref().is_some_and(|pair| pair.1),
        temperature: temperature.map(|pair| pair.0),
        follows_ground: !floats,
        above: Above::SeaLevel,
    };
    let has_ground = atmosphere.ground.is_some();
    let yields_to_terrain = !floats && !has_surface && !has_ground;
    let sample = atmosphere.sample(middle).ok()?;
    let is_aloft = sample.centers_pa[0] < 0.85 * sample.surface_pa;
    if yields_to_terrain || !floats && (sample.reaches_ground() || count == 1) {
        atmosphere.above = Above::Ground;
    }

    let lacks = [
        (!has_surface, "surface pressure"),
        (!has_ground && (has_surface || !floats), "ground height"),
        (atmosphere.temperature.is_none(), "temperature"),
        (is_aloft && atmosphere.temperature.is_some(), "temperature below its lowest level"),
    ];
    let lacks = Vec::from_iter(lacks.into_iter().filter(|lack| lack.0).map(|lack| lack.1));
    let caveat = (!lacks.is_empty()).then(|| caveat(&lacks, is_isobaric, companion));

    let is_uniform = !has_surface
        && (floats || !has_ground)
        && atmosphere.temperature.is_none()
        && matches!(atmosphere.pressures, Pressures::Hybrid(_));
    let layers = match is_uniform {
        true => uniform_layers(&atmosphere, sample.faces_pa.is_some() || !floats)?,
        false => Layers::Varying(atmosphere.above),
    };
    let atmosphere = Arc::new(atmosphere);
    let for_ground = atmosphere.clone();
    let estimated_ground = Ground {
        read_m: Arc::new(move |step, part| for_ground.ground_m(step, part)),
        is_estimated: true,
    };
    Some(Vertical {
        caveat,
        yields_to_terrain,
        ground: (has_surface && !has_ground).then_some(estimated_ground),
        heights: Some(Arc::new(move |step, part, terrain_m| {
            atmosphere.heights(step, part, terrain_m)
        })),
        ..Vertical::new(layers, order)
    })
}

fn uniform_layers(atmosphere: &Atmosphere, has_faces: bool) -> Option<Layers> {
    let heights = atmosphere.heights(0, Some([0, 0]), None).ok()?;
    let widen = |list: Vec<f32>| Vec::from_iter(list.into_iter().map(f64::from));
    let centers_m = widen(heights.centers_m);
    match heights.faces_m.filter(|_| has_faces) {
        Some(faces_m) => Layers::within(centers_m, widen(faces_m), atmosphere.above).ok(),
        None => Layers::at_heights(centers_m, atmosphere.above).ok(),
    }
}

/// Whether the cells' pressures are not those that the axis is labelled with.
fn contradicts(cells: &Aligned, labelled: Option<&Hybrid>) -> bool {
    let Some((sample_pa, labelled)) = cells.sample().zip(labelled) else { return true };
    sample_pa.iter().zip(&labelled.centers).any(|(pa, level)| (pa / level.a_pa - 1.0).abs() > 1e-3)
}

/// Whether the lowest of the cells' pressures is just above the ground: at the model's highest
/// ground if that is known, or else near sea level in the middle.
fn hugs_ground(cells: &Aligned, ground: Option<&Aligned>) -> bool {
    let Some((column, ground_m)) = ground.and_then(Aligned::peak) else {
        return cells.is_on_faces
            && cells.sample().is_some_and(|column| column.iter().any(|pa| *pa > 90_000.0));
    };
    let pressures_pa = cells.read(0, Some(column)).unwrap_or_default();
    let lowest_pa = f64::from(pressures_pa.iter().copied().fold(f32::NAN, f32::max));
    pressures_pa.len() > 1 && (lowest_pa / standard_ground_pressure_pa(ground_m) - 1.0).abs() < 0.06
}

/// The pressure at the top of layers that fill the whole atmosphere; `None` if they do not.
fn lid_pa(thicknesses: &Aligned) -> Option<f64> {
    let sample_pa = thicknesses.sample()?;
    let thinnest_pa = sample_pa.iter().copied().fold(f64::MAX, f64::min);
    (thinnest_pa < 50.0 && sample_pa.iter().sum::<f64>() > 45_000.0).then_some(thinnest_pa)
}

fn caveat(lacks: &[&str], is_isobaric: bool, companion: Option<&str>) -> String {
    let list = |conjunction: &str| match lacks {
        [others @ .., last] if !others.is_empty() => {
            format!("{} {conjunction} {last}", others.join(", "))
        }
        _ => lacks.concat(),
    };
    let companion = match companion {
        Some(companion) => companion.to_owned(),
        None if is_isobaric => "a file of the geopotential on the same grid and levels".to_owned(),
        None => format!("a file of the {} on the same grid", list("and")),
    };
    format!(
        "it gives no {}, so its heights are estimated with the standard atmosphere. For true \
         ones, open it together with {companion}",
        list("or")
    )
}
