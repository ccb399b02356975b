//! What a variable's levels are: CF section 4.3 and appendix D.

use netcdf_reader::{NcDimension, NcVariable};

use super::numbers::{are_counted, maker, mislabelled, numbered};
use super::{coordinate, hybrid};
use crate::formats::FileError;
use crate::formats::netcdf::dataset::{Dataset, Described, dimension_names, is_numeric};
use crate::formats::netcdf::heights::{
    Coefficients, Coordinate, Hybrid, Kind, Numbered, Table, datum, formula_term, words,
};
use crate::formats::netcdf::vertical::Vertical;
use crate::formats::units::{metres_per, pascals_per};
use crate::geo::Above;

const HYBRID_HEIGHT: &str = "atmosphere_hybrid_height_coordinate";

pub fn is_vertical(dataset: &Dataset, dimension: &NcDimension) -> bool {
    const PARTS: [&str; 10] = [
        "lev",
        "height",
        "alt",
        "lay",
        "sigma",
        "hybrid",
        "pres",
        "isobaric",
        "bottom_top",
        "pfull",
    ];
    let name = dimension.name.to_lowercase();
    let is_marked = |candidate: &NcVariable| {
        candidate.text("axis").eq_ignore_ascii_case("z")
            || candidate.attribute("positive").or(candidate.attribute("formula_terms")).is_some()
            || metres_per(&candidate.text("units"))
                .or(pascals_per(&candidate.text("units")))
                .is_some()
    };
    let is_named = PARTS.iter().any(|part| name.contains(part))
        || ["z", "k", "nz", "eta"].contains(&name.as_str());
    let is_in_air = !name.contains("soil") && !name.contains("depth");
    is_in_air && (is_named || coordinate(dataset, &dimension.name).is_some_and(is_marked))
}

/// What a variable's levels are. `up` is its vertical dimension.
pub fn coordinate_of(
    dataset: &Dataset,
    variable: &NcVariable,
    up: Option<&NcDimension>,
) -> Result<Coordinate, FileError> {
    let Some(up) = up else { return lone_level(dataset, variable) };
    let along = |other: &&NcVariable| is_numeric(other) && dimension_names(other) == [&up.name];
    let in_metres =
        |other: &&NcVariable| metres_per(&other.text("units")).is_some() && datum(other).is_some();
    let in_pascals = |other: &&NcVariable| {
        pascals_per(&other.text("units")).is_some() && other.text("standard_name") == "air_pressure"
    };
    let is_hybrid_height = |other: &&NcVariable| other.text("standard_name") == HYBRID_HEIGHT;
    let own_axis = coordinate(dataset, &up.name).filter(|axis| is_numeric(axis));
    let others = || dataset.variables().iter().filter(along);
    // Iris keeps hybrid heights beside an axis of level numbers.
    let axis = others().find(is_hybrid_height).or(own_axis).or_else(|| others().find(in_metres));
    let labels = axis.map(|axis| dataset.whole(axis)).transpose()?.unwrap_or_default();
    let reader = hybrid::Reader { dataset, up, axis, labels: &labels, variable };
    // Bare numbers may have heights or pressures beside them, which are often only typical ones.
    let bare = || {
        let typical = if let Some(heights) = others().find(in_metres) {
            let unit_m = metres_per(&heights.text("units")).unwrap_or(1.0);
            Coordinate::new(Kind::Fixed(in_lengths(dataset, heights, unit_m)?), Vec::new())
        } else if let Some(pressures) = others().find(in_pascals) {
            let unit_pa = pascals_per(&pressures.text("units")).unwrap_or(1.0);
            Coordinate::of_pressures(scaled(dataset, pressures, unit_pa)?)
        } else {
            return Ok::<_, FileError>(Kind::Numbered(numbered(&reader)));
        };
        let as_labelled = Some(Box::new(typical));
        Ok(Kind::Numbered(Numbered { as_labelled, model_count: Some(0), ..numbered(&reader) }))
    };
    let Some(axis) = axis else {
        let kind = reader.hybrid(true)?.map_or_else(bare, |hybrid| Ok(Kind::Hybrid(hybrid)))?;
        return Ok(Coordinate::new(kind, labels));
    };

    let (units, standard_name) = (axis.text("units"), axis.text("standard_name"));
    let has_formula = axis.attribute("formula_terms").is_some();
    let term = |term: &str| {
        formula_term(axis, term).and_then(|name| dataset.variable(&name)).filter(along)
    };
    if standard_name == HYBRID_HEIGHT && (term("a").is_some() || metres_per(&units).is_some()) {
        let a = term("a").unwrap_or(axis);
        let a_m = scaled(dataset, a, metres_per(&a.text("units")).unwrap_or(1.0))?;
        let b = term("b").map(|b| dataset.whole(b)).transpose()?.unwrap_or_default();
        return Ok(Coordinate::new(Kind::HybridHeight { a_m, b }, labels));
    } else if let Some(unit_m) = metres_per(&units).filter(|_| !has_formula) {
        let labelled =
            Coordinate::new(Kind::Fixed(in_lengths(dataset, axis, unit_m)?), labels.clone());
        return Ok(if unit_m == 1.0 && are_counted(&labels) {
            mislabelled(&reader, labelled)
        } else {
            labelled
        });
    }
    let says = |word: &str| standard_name.contains(word) || words(axis).contains(word);
    let says_hybrid =
        has_formula || says("hybrid") || says("model level") || says("ref full pressure");
    let unit_pa = pascals_per(&units);
    if let Some(hybrid) = reader.hybrid(says_hybrid || unit_pa.is_none() || are_counted(&labels))? {
        return Ok(Coordinate::new(Kind::Hybrid(hybrid), labels));
    } else if standard_name == "atmosphere_ln_pressure_coordinate"
        && let Some(p0_pa) = reader.scalar("p0", &[])?
    {
        return Ok(Coordinate::of_pressures(
            labels.iter().map(|level| p0_pa * (-level).exp()).collect(),
        ));
    }

    let most = labels.iter().copied().fold(0.0, f64::max);
    let are_shares = labels.iter().all(|share| (0.0..=1.0).contains(share))
        && labels.iter().any(|share| share.fract() != 0.0);
    if are_shares
        && let Some(hybrid) =
            [Table::GEOS_72, Table::GEOS_47].iter().find_map(|table| table.levels_at(&labels))
    {
        return Ok(Coordinate::new(Kind::Hybrid(hybrid), labels));
    }
    let is_eta =
        ["eta", "znu"].iter().any(|word| words(axis).split([' ', '_']).any(|other| other == *word));
    let is_hybrid = says("hybrid");
    if are_shares
        && !is_hybrid
        && (says("sigma") || is_eta || unit_pa.is_some() && (0.95..1.0).contains(&most))
    {
        let top_pa = reader.scalar("ptop", &["ptop", "PTOP", "P_TOP"])?.unwrap_or(0.0);
        let faces = bounds(dataset, axis, 1.0)?.unwrap_or_default();
        let doubt =
            unit_pa.map(|_| format!("`{}` is labelled {units}, but holds sigma levels", axis.name));
        return Ok(Coordinate::new(
            Kind::Hybrid(Hybrid::of_sigmas(&labels, &faces, top_pa)),
            labels,
        )
        .doubting(doubt));
    }
    let is_numbered = labels.iter().all(|label| label.fract() == 0.0) && most < 200.0;
    if is_hybrid && !is_numbered {
        let unit_pa = if are_shares { 1e5 } else { unit_pa.unwrap_or(100.0) };
        return Ok(without_coefficients(labels, unit_pa));
    }
    Ok(match unit_pa {
        Some(unit_pa) => {
            let labelled = in_pressures(dataset, axis, &labels, unit_pa)?;
            // GrADS servers call any axis an altitude in millibars.
            let is_served = axis.attribute("grads_dim").is_some()
                || axis.description() == "altitude"
                || maker(&reader).is_some();
            let has_layers =
                dataset.variables().iter().any(|other| other.name.eq_ignore_ascii_case("delp"));
            let is_suspect =
                are_counted(&labels) || is_numbered && most == 72.0 && (is_served || has_layers);
            if is_suspect { mislabelled(&reader, labelled) } else { labelled }
        }
        None => Coordinate::new(bare()?, labels),
    })
}

/// Hybrid levels known only by their pressures over 1000 hPa at the ground. Most models' follow the
/// ground less and less, up to about 200 hPa.
fn without_coefficients(labels: Vec<f64>, unit_pa: f64) -> Coordinate {
    const FLAT_FROM_PA: f64 = 20_000.0;
    let level = |label: &f64| {
        let b = ((label * unit_pa - FLAT_FROM_PA) / (1e5 - FLAT_FROM_PA)).max(0.0);
        Coefficients { a_pa: label * unit_pa - b * 1e5, b }
    };
    let hybrid = Hybrid::new(labels.iter().map(level).collect(), Vec::new());
    let doubt = "it lacks the coefficients of its hybrid levels, so usual ones are assumed";
    Coordinate::new(Kind::Hybrid(hybrid), labels).doubting(Some(doubt.to_owned()))
}

fn in_pressures(
    dataset: &Dataset,
    axis: &NcVariable,
    labels: &[f64],
    labelled_pa: f64,
) -> Result<Coordinate, FileError> {
    let most = labels.iter().copied().fold(0.0, f64::max);
    let (unit_pa, units) = match labelled_pa {
        _ if most * labelled_pa > 2e5 && most < 2e5 => (1.0, "Pa"),
        1.0 if most <= 1100.0
            && labels.iter().any(|label| [850.0, 925.0, 950.0].contains(label)) =>
        {
            (100.0, "hPa")
        }
        _ => (labelled_pa, ""),
    };
    let doubt = (unit_pa != labelled_pa).then(|| {
        format!(
            "`{}` is labelled {}, but its values are taken as {units}",
            axis.name,
            axis.text("units")
        )
    });
    let levels_pa: Vec<f64> = labels.iter().map(|label| label * unit_pa).collect();
    let hybrid = Hybrid::of_pressures(&levels_pa, bounds(dataset, axis, unit_pa)?.as_deref());
    Ok(Coordinate::new(Kind::Hybrid(hybrid), levels_pa).doubting(doubt))
}

/// A field with no vertical dimension may name a scalar height.
fn lone_level(dataset: &Dataset, variable: &NcVariable) -> Result<Coordinate, FileError> {
    let listed = variable.text("coordinates");
    let scalars = listed.split_whitespace().filter_map(|name| dataset.variable(name));
    for scalar in scalars.filter(|scalar| scalar.ndim() == 0) {
        let units = scalar.text("units");
        if let Some(unit_m) = metres_per(&units).filter(|_| datum(scalar).is_some()) {
            return Ok(Coordinate::new(
                Kind::Fixed(in_lengths(dataset, scalar, unit_m)?),
                Vec::new(),
            ));
        } else if let Some(unit_pa) = pascals_per(&units) {
            return Ok(Coordinate::of_pressures(scaled(dataset, scalar, unit_pa)?));
        }
    }
    Ok(Coordinate::surface())
}

fn scaled(dataset: &Dataset, variable: &NcVariable, factor: f64) -> Result<Vec<f64>, FileError> {
    Ok(dataset.whole(variable)?.into_iter().map(|value| value * factor).collect())
}

fn bounds(
    dataset: &Dataset,
    axis: &NcVariable,
    factor: f64,
) -> Result<Option<Vec<f64>>, FileError> {
    dataset.variable(&axis.text("bounds")).map(|bounds| scaled(dataset, bounds, factor)).transpose()
}

fn in_lengths(dataset: &Dataset, axis: &NcVariable, unit_m: f64) -> Result<Vertical, FileError> {
    let heights_m = scaled(dataset, axis, unit_m)?;
    let made_by = format!("{} {}", dataset.text("title"), dataset.text("source")).to_lowercase();
    let says_tops = words(axis).contains("top height") || words(axis).contains("top of");
    if says_tops || made_by.contains("hysplit") || made_by.contains("flexpart") {
        return Ok(Vertical::under_tops(&heights_m));
    }
    let faces_m = bounds(dataset, axis, unit_m)?.map(|mut faces_m| {
        faces_m.sort_by(f64::total_cmp);
        faces_m.dedup_by(|a, b| (*a - *b).abs() < 1e-3);
        faces_m
    });
    let above =
        datum(axis).or(axis.name.to_lowercase().starts_with("alt").then_some(Above::SeaLevel));
    // CAMS Europe's levels are above the surface, though its files do not say so.
    let above = above.or(["FORECAST", "ANALYSIS"]
        .iter()
        .any(|name| dataset.text(name).starts_with("Europe"))
        .then_some(Above::Ground));
    let mut vertical = Vertical::at_heights(heights_m, faces_m, above.unwrap_or(Above::Ground));
    if above.is_none() {
        let name = &axis.name;
        vertical.caveat = Some(format!(
            "`{name}` does not say what it is measured from, and is taken as above ground"
        ));
    }
    Ok(vertical)
}
