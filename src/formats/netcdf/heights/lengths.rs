//! Heights that a file gives in lengths: of cells, of their faces, of their tops, or as thicknesses.

use std::sync::Arc;

use super::aligned::Aligned;
use super::met::Quantity;
use super::supply::Supply;
use crate::field::Layers;
use crate::field::series::{Heights, Part};
use crate::formats::FileError;
use crate::formats::netcdf::vertical::Vertical;
use crate::geo::Above;

enum Bounds {
    Faces(Aligned),
    /// Above ground.
    Tops(Aligned),
    /// Stacked on the ground.
    Thicknesses(Aligned),
}

struct Lengths {
    order: Vec<usize>,
    centers: Option<Aligned>,
    bounds: Option<Bounds>,
}

/// From heights of cells, of faces or of tops, if there are any.
pub fn from_heights(supply: &mut Supply, ground: Option<&Aligned>) -> Option<Vertical> {
    let centers = supply.lengths(Quantity::Height, Some(false));
    let faces = supply.lengths(Quantity::Height, Some(true));
    let tops = supply.lengths(Quantity::LayerTop, None);
    let leading = centers.as_ref().or(faces.as_ref()).or(tops.as_ref())?;
    let mut sample = leading.sample()?;
    sample.retain(|height_m| !height_m.is_nan());
    let mut order: Vec<usize> = (0..supply.field.array.size()[2]).collect();
    if sample.first() > sample.last() {
        order.reverse();
    }
    let is_isobaric = supply.field.coordinate.is_isobaric();
    let above = match (leading.above, ground) {
        (None, Some(ground)) if !is_isobaric && is_under(leading, ground) => Above::Ground,
        (above, _) => above.unwrap_or(Above::SeaLevel),
    };
    let faces = faces.filter(|faces| faces.above.unwrap_or(above) == above).map(Bounds::Faces);
    let tops = tops.filter(|_| above == Above::Ground).map(Bounds::Tops);
    Some(Lengths { order, centers, bounds: faces.or(tops) }.into_vertical(above))
}

/// Whether heights that do not say what they are measured from would begin deep in the highest
/// ground, if that were the sea.
fn is_under(heights: &Aligned, ground: &Aligned) -> bool {
    const DEEP_M: f64 = 100.0;
    ground.peak().is_some_and(|(column, ground_m)| {
        let heights_m = heights.read(0, Some(column)).unwrap_or_default();
        let lowest_m = f64::from(heights_m.into_iter().fold(f32::NAN, f32::min));
        lowest_m >= 0.0 && lowest_m < ground_m - DEEP_M
    })
}

pub fn from_thicknesses(thicknesses: Aligned, order: Vec<usize>) -> Vertical {
    let bounds = Some(Bounds::Thicknesses(thicknesses));
    Lengths { order, centers: None, bounds }.into_vertical(Above::Ground)
}

/// Heights of `a_m + b × ground`.
pub fn from_hybrid_heights(a_m: &[f64], b: &[f64], ground: Option<Aligned>) -> Vertical {
    let flat = Vertical::at_heights(a_m.to_vec(), None, Above::Ground);
    let Some(ground) = ground.filter(|_| flat.is_known() && b.len() == a_m.len()) else {
        return flat;
    };
    let levels =
        Vec::from_iter(flat.order.iter().map(|level| (a_m[*level] as f32, b[*level] as f32)));
    let read = move |step, part, _: Option<&[f32]>| {
        let ground_m = ground.read(step, part)?;
        let centers_m =
            levels.iter().flat_map(|(a_m, b)| ground_m.iter().map(move |m| a_m + b * m));
        Ok(Heights { centers_m: centers_m.collect(), faces_m: None })
    };
    Vertical {
        heights: Some(Arc::new(read)),
        ..Vertical::new(Layers::Varying(Above::SeaLevel), flat.order)
    }
}

impl Lengths {
    fn into_vertical(self, above: Above) -> Vertical {
        let vertical = Vertical::new(Layers::Varying(above), self.order.clone());
        Vertical { heights: Some(Arc::new(move |step, part, _| self.read(step, part))), ..vertical }
    }

    /// From the bottom up.
    fn layers(&self, variable: &Aligned, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        let values = variable.read(step, part)?;
        let count = self.order.len() + usize::from(variable.is_on_faces);
        let mut layers: Vec<&[f32]> = values.chunks(values.len() / count).collect();
        if !variable.is_on_faces {
            return Ok(self.order.iter().flat_map(|level| layers[*level]).copied().collect());
        }
        let mut ends = layers[0].iter().zip(layers[count - 1]);
        if ends.any(|(first_m, last_m)| first_m > last_m) {
            layers.reverse();
        }
        Ok(layers.concat())
    }

    fn faces_m(&self, bounds: &Bounds, step: usize, part: Part) -> Result<Vec<f32>, FileError> {
        let (Bounds::Faces(variable) | Bounds::Tops(variable) | Bounds::Thicknesses(variable)) =
            bounds;
        let layers = self.layers(variable, step, part)?;
        if let Bounds::Faces(_) = bounds {
            return Ok(layers);
        }
        let columns = layers.len() / self.order.len();
        let mut faces_m = [vec![0.0; columns], layers].concat();
        if let Bounds::Thicknesses(_) = bounds {
            for index in columns..faces_m.len() {
                faces_m[index] = faces_m[index - columns] + faces_m[index].abs();
            }
        }
        Ok(faces_m)
    }

    fn read(&self, step: usize, part: Part) -> Result<Heights, FileError> {
        let bounds = self.bounds.as_ref().filter(|_| part.is_some() || self.centers.is_none());
        let mut faces_m = bounds.map(|bounds| self.faces_m(bounds, step, part)).transpose()?;
        let centers_m = match (&self.centers, &faces_m) {
            (Some(centers), _) => self.layers(centers, step, part)?,
            (None, faces_m) => {
                let faces_m = faces_m.as_deref().unwrap_or_default();
                let columns = faces_m.len() / (self.order.len() + 1);
                faces_m
                    .iter()
                    .zip(&faces_m[columns..])
                    .map(|(low, high)| low.midpoint(*high))
                    .collect()
            }
        };
        // Tops do not tell where the first layer begins, if the file leaves out those below it.
        if let Some((faces_m, Bounds::Tops(_))) =
            faces_m.as_mut().zip(bounds).filter(|_| part.is_some())
        {
            let mirrored_m = 2.0 * centers_m[0] - faces_m[1];
            faces_m[0] = if mirrored_m > 0.4 * centers_m[0] { mirrored_m } else { 0.0 };
        }
        let holds_centers = |faces_m: &Vec<f32>| {
            centers_m
                .iter()
                .zip(faces_m.windows(2))
                .all(|(center_m, pair)| (pair[0]..=pair[1]).contains(center_m))
        };
        let faces_m = faces_m.filter(|faces_m| part.is_some() && holds_centers(faces_m));
        Ok(Heights { centers_m, faces_m })
    }
}
