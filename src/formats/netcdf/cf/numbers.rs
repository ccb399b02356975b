//! Vertical axes that only number their levels, whatever they are labelled, and whose model made them.

use super::hybrid;
use crate::formats::netcdf::dataset::Described;
use crate::formats::netcdf::heights::{Coordinate, Kind, Maker, Numbered, Table};

/// Whether they go up or down by ones, as no model's heights or pressures do.
pub fn are_counted(labels: &[f64]) -> bool {
    labels.len() >= 4
        && labels[0].fract() == 0.0
        && labels[0] < 200.0
        && labels.windows(2).all(|pair| (pair[1] - pair[0]).abs() == 1.0)
}

/// Level numbers that are labelled as heights or pressures.
pub fn mislabelled(reader: &hybrid::Reader, labelled: Coordinate) -> Coordinate {
    let doubt = reader.axis.map(|axis| {
        format!(
            "`{}` is labelled {}, but its values are taken as level numbers",
            axis.name,
            axis.text("units")
        )
    });
    let is_length = matches!(labelled.kind, Kind::Fixed(_));
    let suspicion = "its pressures look like level numbers; if they are, give --levels";
    let labelled = labelled.doubting((!is_length).then(|| suspicion.to_owned()));
    let numbered = numbered(reader);
    // A street's or a canopy's levels may well be a metre apart, and so need more against them.
    let maker = numbered.maker.filter(|_| !is_length);
    let model_count = if is_length { Some(0) } else { numbered.model_count };
    // Pressures grow downwards whatever the levels do.
    let numbered = Numbered {
        maker,
        model_count,
        grows_down: None,
        as_labelled: Some(Box::new(labelled)),
        ..numbered
    };
    Coordinate::new(Kind::Numbered(numbered), reader.labels.to_vec()).doubting(doubt)
}

pub fn numbered(reader: &hybrid::Reader) -> Numbered {
    let positive = reader.axis.map(|axis| axis.text("positive").to_lowercase()).unwrap_or_default();
    // GRIB lists two coefficients for each face.
    let listed = reader.variable.number("GRIB_NV").filter(|count| *count >= 4.0);
    Numbered {
        lack: format!(
            "its levels along `{}` are bare numbers, with no heights, pressures or hybrid coefficients. \
             If they are of a built-in table, name it with --levels: {}",
            reader.up.name,
            Table::keys()
        ),
        maker: maker(reader),
        model_count: listed.map(|count| count as usize / 2 - 1),
        grows_down: (!positive.is_empty()).then(|| positive == "down"),
        as_labelled: None,
    }
}

pub fn maker(reader: &hybrid::Reader) -> Option<Maker> {
    let dataset = reader.dataset;
    let names = [
        "title",
        "source",
        "institution",
        "contact",
        "reference",
        "references",
        "GRIB_centre",
        "ShortName",
        "LongName",
    ];
    let credits = names.map(|name| dataset.text(name)).join(" ").to_lowercase();
    let has = |wanted: &[&str]| {
        credits.split(|c: char| !c.is_alphanumeric()).any(|word| wanted.contains(&word))
    };
    let is_geos_chem = ["Species", "Met_", "AerMass"]
        .iter()
        .any(|prefix| reader.variable.name.starts_with(prefix));
    // The Unified Model gives `model_level_number` as a standard name, and ECMWF only as a long one.
    let title = reader.axis.map(|axis| axis.description()).unwrap_or_default();
    let is_unified =
        reader.axis.is_some_and(|axis| axis.text("standard_name") == "model_level_number");
    let is_from_grib = title == "model_level_number" && !is_unified
        || title.starts_with("hybrid level") && has(&["ecmf", "ecmwf"]);
    if is_from_grib || reader.up.name == "model_level" && has(&["ecmf", "ecmwf"]) {
        Some(Maker::Ecmwf)
    } else if is_geos_chem
        || has(&["geoschem", "gchp", "hemco"])
        || credits.contains("geos-chem") && !has(&["gmao", "cf"])
    {
        Some(Maker::GeosChem)
    } else {
        has(&["geos", "geos5", "merra", "merra2", "gmao"]).then_some(Maker::Geos)
    }
}
