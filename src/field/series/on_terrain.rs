//! Levels that follow a ground which their file does not give, laid over other terrain.

use std::path::Path;
use std::sync::Arc;

use super::{GridSeries, Heights, Outline, Part, Source, Step};
use crate::FileError;
use crate::field::{Footprint, Layers, Mosaic};
use crate::geo::Above;

impl GridSeries {
    /// The series as it stands on `terrain`, for drawing. Sigma and hybrid levels with no ground or
    /// surface pressure of their own crowd together over high ground, so that the terrain does not
    /// lift the pressures aloft. Any other series is unchanged.
    pub fn on_terrain(&self, terrain: &Mosaic) -> Self {
        if terrain.land_region().is_none() || !self.0.steps[0].0.yields_to_terrain() {
            return self.clone();
        }
        let stand = |(source, step): &Step| -> Step {
            (Arc::new(OnTerrain { source: source.clone(), terrain: terrain.clone() }), *step)
        };
        let outline = Outline { layers: Layers::Varying(Above::Ground), ..self.0.outline.clone() };
        let steps = self.0.steps.iter().map(stand).collect();
        Self::of_steps(outline, self.timeline().clone(), steps, Vec::new())
    }
}

struct OnTerrain {
    source: Arc<dyn Source>,
    terrain: Mosaic,
}

impl Source for OnTerrain {
    fn path(&self) -> &Path {
        self.source.path()
    }

    fn footprint(&self, step: usize) -> Result<Arc<Footprint>, FileError> {
        self.source.footprint(step)
    }

    fn values(&self, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        self.source.values(step, part)
    }

    fn heights(&self, step: usize, part: Part, _: Option<&[f32]>) -> Result<Heights, FileError> {
        let footprint = self.footprint(step)?;
        let [width, length] = footprint.size();
        let height_m = |column| {
            let (lat, lon) = footprint.center(column);
            self.terrain.height_m(lat, lon).unwrap_or(0.0) as f32
        };
        let terrain_m: Vec<f32> = match part {
            Some(column) => vec![height_m(column)],
            None => (0..width * length).map(|i| height_m([i % width, i / width])).collect(),
        };
        self.source.heights(step, part, Some(&terrain_m))
    }
}
