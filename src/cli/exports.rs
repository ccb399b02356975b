//! Writing a finished coverage, and saying what it came to.

use std::path::{Path, PathBuf};
use std::time::Duration;

use bevy_tropo::coverage::{Caveats, Form, Quantity, Served, Study};
use bevy_tropo::formats::export::{Export, ExportFormat, StreamedExport};
use bevy_tropo::formats::shards::WholeBricks;
use bevy_tropo::prelude::*;
use serde_json::json;

use super::Outcome;
use super::output::{self, Format};

#[derive(clap::Args)]
pub struct Outputs {
    /// A file to write: .nc, .tif, .kmz, .png, .geojson or .csv; may be given again
    #[arg(short, long, value_name = "X.nc", required = true)]
    pub output: Vec<PathBuf>,
    /// The values that GeoJSON outlines [default: the threshold, and 10, 20 and 30 dB more]
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', allow_hyphen_values = true)]
    contours: Vec<f64>,
}

pub struct Finished {
    pub backend: Backend,
    pub grid: Grid,
    pub served: Served,
}

impl Outputs {
    /// Each file with its format, before any work is spent on them.
    pub fn checked(&self, scene: &TropoScene) -> Outcome<Vec<(&Path, ExportFormat)>> {
        if self.contours.iter().any(|level| !level.is_finite()) {
            return Err("--contours must be finite numbers".into());
        }
        let check = |path| scene.check_export(path).map(|format| (path, format));
        Ok(self.output.iter().map(PathBuf::as_path).map(check).collect::<Result<_, _>>()?)
    }

    pub fn write(
        &self,
        scene: &TropoScene,
        study: &Study,
        finished: &Finished,
        took: Duration,
        format: &Format,
    ) -> Outcome {
        let credits = scene.credits();
        scene.cautions(study).iter().for_each(output::warn);
        let mut export = Export::new(study, &finished.grid, &scene.emitters);
        export.credits = &credits;
        export.transfer = scene.coverage_transfer.as_ref();
        export.contours = &self.contours;
        self.output.iter().try_for_each(|path| export.write(path))?;
        self.report(scene, study, finished.backend, finished.served, took, format)
    }

    /// The same, straight from a folder of shards.
    pub fn write_bricks(
        &self,
        scene: &TropoScene,
        bricks: &WholeBricks,
        took: Duration,
        format: &Format,
    ) -> Outcome {
        let credits = scene.credits();
        scene.cautions(bricks.study()).iter().for_each(output::warn);
        let mut export = StreamedExport::of_bricks(bricks, &scene.emitters);
        export.credits = &credits;
        export.transfer = scene.coverage_transfer.as_ref();
        export.contours = &self.contours;
        self.output.iter().try_for_each(|path| export.write(path))?;
        self.report(scene, bricks.study(), Backend::Cpu, bricks.served(), took, format)
    }

    fn report(
        &self,
        scene: &TropoScene,
        study: &Study,
        backend: Backend,
        served: Served,
        took: Duration,
        format: &Format,
    ) -> Outcome {
        let (coverage, seconds) = (study.coverage(), took.as_secs_f64());
        let (quantity, names) = (
            coverage.view.quantity,
            Vec::from_iter(self.output.iter().map(|path| path.to_string_lossy())),
        );
        let (links, [east, north, up]) = (study.link_count(), study.lattice().size());
        let (mut outside, mut caveats) = (0, Caveats::empty());
        for (_, cells) in study.caveats_by_rows() {
            outside += cells.iter().filter(|flags| !flags.is_empty()).count();
            caveats.extend(cells);
        }
        if links == 0 {
            output::warn(
                "every cell is missing: no emitter is on and in the band, or the volume is below ground",
            );
        }
        let mut lines = vec![format!(
            "{}: {east} × {north} × {up} cells, {links} links in {seconds:.2} s on the {}",
            names.join(", "),
            backend.to_string().to_uppercase()
        )];
        let ceiling_m = (coverage.view.form == Form::LowestHeight).then(|| coverage.ceiling_m());
        let up_to =
            ceiling_m.map(|ceiling_m| format!(", at some height up to {ceiling_m} m above ground"));
        let up_to = up_to.unwrap_or_default();
        lines.push(match quantity {
            Quantity::BestServer => format!("served{up_to}: {served}"),
            _ => format!(
                "covered by {} or more{up_to}: {served}",
                output::amount(coverage.threshold(), quantity.units())
            ),
        });
        if outside > 0 {
            let limits = study.model().limits();
            let reasons = caveats.describe_for(&limits);
            lines.push(format!("{outside} cells are outside the model's validated range ({}): NetCDF marks them in `caveats`", reasons.join("; ")));
        }
        let json = json!({
            "backend": backend.to_string(),
            "links": links,
            "seconds": seconds,
            "outputs": names,
            "quantity": quantity.key(),
            "units": quantity.units(),
            "threshold": coverage.threshold(),
            "ceiling_m": ceiling_m,
            "cautions": scene.cautions(study),
            "credits": scene.credits(),
            "covered_area_km2": served.area_km2,
            "whole_area_km2": served.whole_area_km2,
            "covered_volume_km3": served.volume_km3,
            "whole_volume_km3": served.whole_volume_km3,
            "cells": { "east": east, "north": north, "up": up },
            "cells_outside_validated_range": outside,
            "missing_terrain_share": study.terrain_gaps().map_or(0.0, |gaps| gaps.region_share),
        });
        format.print(&json, &lines)
    }
}
