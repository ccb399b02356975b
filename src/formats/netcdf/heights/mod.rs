//! From what files say of a field's levels to their heights.
//!
//! A convention gives a field its `Coordinate`, and names the meteorology in its file. The heights
//! then come from the best that the file and its companions have: lengths, or else pressures, which
//! are integrated up from the ground.

mod aligned;
mod column;
mod coordinate;
mod hydrostatic;
mod lengths;
mod met;
mod numbered;
mod pressures;
mod supply;
mod tables;

use std::sync::Arc;

pub use aligned::is_on_grid_of;
pub use coordinate::{Coefficients, Coordinate, Hybrid, Kind, Maker, Numbered, midpoints};
pub use met::{Met, Quantity, datum, formula_term, words};
pub use supply::{Findings, Lender, Supply};
pub use tables::Table;

use super::vertical::{Ground, Vertical};
use crate::field::{Layers, Levels};
use crate::geo::Above;
use aligned::Aligned;
use numbered::Numbering;

/// What the user and the convention add to a file.
#[derive(Clone, Copy)]
pub struct Advice<'a> {
    /// Heights that the user gave, for fields with as many levels.
    pub imposed: Option<&'a Vertical>,
    /// The table that the user named, for numbered levels.
    pub table: Option<Table>,
    /// The file that would settle the heights.
    pub companion: Option<&'a str>,
}

/// The heights and the ground of the supply's field.
pub fn resolve(supply: &mut Supply, advice: Advice) -> Vertical {
    let field = supply.field;
    let count = field.array.size()[2];
    let imposed = advice.imposed.filter(|imposed| imposed.order.len() == count);
    let settled = imposed.cloned().or_else(|| match &field.coordinate.kind {
        Kind::Surface(level) => Some(Vertical::surface(*level)),
        Kind::Fixed(vertical) => Some(vertical.clone()),
        _ if count > Levels::MAX_COUNT => Some(Vertical::unknown(
            count,
            &format!("at most {} levels can be drawn", Levels::MAX_COUNT),
        )),
        _ => None,
    });
    let (mut vertical, ground) = match settled {
        Some(vertical) => (vertical, supply.ground(None, false)),
        None => {
            let surface_pressure = supply.surface_pressure();
            let is_trusted = count > 1 && !field.coordinate.is_isobaric();
            let ground = supply.ground(surface_pressure.as_ref(), is_trusted);
            (of_coordinate(&field.coordinate, surface_pressure, &ground, supply, advice), ground)
        }
    };
    if let Some(ground) = ground {
        let read_m = Arc::new(move |step, part| ground.read(step, part));
        vertical.ground = Some(Ground { read_m, is_estimated: false });
    }
    vertical
}

fn of_coordinate(
    coordinate: &Coordinate,
    surface_pressure: Option<Aligned>,
    ground: &Option<Aligned>,
    supply: &mut Supply,
    advice: Advice,
) -> Vertical {
    let count = supply.field.array.size()[2];
    let mut doubts = Vec::from_iter(coordinate.doubt.clone());
    let (mut hybrid, mut numbering) = (None, None);
    match &coordinate.kind {
        Kind::Surface(level) => return Vertical::surface(*level),
        Kind::Fixed(vertical) => return vertical.clone(),
        Kind::HybridHeight { .. } => {}
        Kind::Hybrid(levels) => hybrid = Some(levels.clone()),
        Kind::Numbered(numbered) => {
            numbering = Numbering::of(numbered, &coordinate.labels, advice.table, supply);
            hybrid = numbering.as_ref().and_then(Numbering::hybrid);
        }
    }
    let is_surface = count == 1
        && matches!(coordinate.kind, Kind::Numbered(_))
        && numbering.as_ref().is_none_or(Numbering::is_surface);
    // A geopotential on the one level of a map is the ground's.
    let is_own_level = |heights: &Vertical| {
        !is_surface || heights.layers != Layers::Varying(Above::SeaLevel) || ground.is_none()
    };
    if let Some(vertical) = lengths::from_heights(supply, ground.as_ref()).filter(is_own_level) {
        return vertical;
    } else if is_surface {
        return with_doubts(Vertical::surface(0), doubts);
    } else if let Kind::HybridHeight { a_m, b } = &coordinate.kind {
        return lengths::from_hybrid_heights(a_m, b, ground.clone());
    }

    let surface_pa = surface_pressure.as_ref().and_then(|map| map.sample()?.first().copied());
    let stacking = |thicknesses: &Aligned, surface_pa: Option<f64>| {
        let sample = thicknesses.sample()?;
        match (&numbering, &hybrid) {
            (Some(numbering), _) => {
                numbering.stacking(&sample, surface_pa.map(|pa| sample.iter().sum::<f64>() / pa))
            }
            (None, Some(Hybrid { faces: Some(faces), .. })) if faces[0].b > 0.9995 => {
                Some((hybrid.as_ref()?.order()?, true))
            }
            (None, _) => None,
        }
    };
    let unsure = "its lowest level is taken to be on the ground".to_owned();
    if let Some(thicknesses) = supply.lengths(Quantity::Thickness, None)
        && let Some((order, is_sure)) = stacking(&thicknesses, None)
    {
        let doubts = (!is_sure).then_some(unsure).into_iter().collect();
        return with_doubts(lengths::from_thicknesses(thicknesses, order), doubts);
    }
    let thicknesses =
        supply.pressure_thickness(surface_pressure.as_ref()).and_then(|thicknesses| {
            let (order, is_sure) = stacking(&thicknesses, surface_pa)?;
            doubts.extend((!is_sure).then_some(unsure));
            Some((thicknesses, order))
        });
    if thicknesses.is_some() && numbering.is_some() {
        // The file's own thicknesses are surer than a table that was guessed.
        hybrid = None;
    } else if let Some(Numbering { table: Some(table), is_table_certain: false, .. }) = numbering {
        doubts.push(format!(
            "its level numbers are taken to be of {}'s {} levels; if not, give --levels",
            table.owner, table.count
        ));
    }
    let known = pressures::Known {
        surface_pressure: surface_pressure.clone(),
        ground: ground.clone(),
        hybrid,
        thicknesses,
    };
    match (pressures::integrated(known, supply, advice.companion), &coordinate.kind) {
        (Some(vertical), _) => with_doubts(vertical, doubts),
        (None, Kind::Numbered(Numbered { as_labelled: Some(labelled), .. })) => {
            of_coordinate(labelled, surface_pressure, ground, supply, advice)
        }
        (None, Kind::Numbered(Numbered { lack, .. })) => {
            let remedy =
                advice.companion.unwrap_or("a file of its heights or pressures on the same grid");
            Vertical::unknown(count, &format!("{lack}. Open it together with {remedy}"))
        }
        (None, _) => Vertical::unknown(count, "its levels give impossible pressures"),
    }
}

fn with_doubts(vertical: Vertical, mut doubts: Vec<String>) -> Vertical {
    doubts.extend(vertical.caveat.clone());
    Vertical { caveat: (!doubts.is_empty()).then(|| doubts.join("; ")), ..vertical }
}
