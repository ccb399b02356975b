//! What to do about elevation files that disagree over the same ground.

use std::path::Path;

use super::comparison::Comparison;
use super::{HeightUnit, Raster, RasterOptions, names};
use crate::FileError;
use crate::field::{Heightfield, Origin};
use crate::geo::Region;

/// A corrected file may be what shows that its neighbour is wrong.
const ROUNDS: usize = 4;

/// Of one heightfield, by its index, beside another.
struct Finding {
    subject: usize,
    remedy: Remedy,
    /// It continues a sentence that starts with the subject's name.
    cause: String,
    other: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Remedy {
    LeaveOut,
    ReadAs(HeightUnit),
    Ask,
    Warn,
}

/// Takes out what is not elevation and corrects a unit that is plainly wrong, with a warning for
/// each. Any other disagreement is an error if it `may_ask`, and otherwise a warning.
pub fn reconcile(
    terrain: &mut [Option<Heightfield>],
    may_ask: bool,
    warnings: &mut Vec<String>,
) -> Result<(), FileError> {
    if !may_ask {
        keep_plausible_metres(terrain, warnings)?;
    }
    let mut findings = findings_in(terrain, may_ask);
    for _ in 0..ROUNDS {
        if !apply(&findings, terrain, warnings)? {
            break;
        }
        findings = findings_in(terrain, may_ask);
    }
    let mut reported = vec![false; terrain.len()];
    for finding in findings {
        let Some(heights) = &terrain[finding.subject] else { continue };
        let report =
            |ending: &str| FileError::new(file_of(heights), format!("{}. {ending}", finding.cause));
        if finding.remedy == Remedy::Ask && may_ask {
            return Err(report(
                "Name only the one that holds the ground's heights. If both do, give their unit with --elevation-unit, or each file its own in a scene",
            ));
        } else if !std::mem::replace(&mut reported[finding.subject], true) {
            warnings.push(report("The finer of the two is used").to_string());
        }
    }
    warnings.extend(terrain.iter().flatten().filter_map(doubt_of_name));
    Ok(())
}

/// Version 1 scenes took heights with no unit as metres, and keep them wherever that may be right.
fn keep_plausible_metres(
    terrain: &mut [Option<Heightfield>],
    warnings: &mut Vec<String>,
) -> Result<(), FileError> {
    for heights in terrain.iter_mut().flatten() {
        // Feet that only the heights suggest never fit as metres, so those need not be read.
        let is_on_map_in_feet = !has_unit(heights) && heights.origin().unit_m != 1.0;
        if is_on_map_in_feet && heights.settled_origin().fits_as_metres {
            let cause = "does not give the unit of its heights. This scene takes them as metres, though its map is in feet. If they are feet, say so with --elevation-unit ft";
            read_again(heights, HeightUnit::Metres, cause, warnings)?;
            heights.origin_mut().is_unit_stated = false;
        }
    }
    Ok(())
}

/// Whether anything changed. Units wait until all that is not elevation has gone.
fn apply(
    findings: &[Finding],
    terrain: &mut [Option<Heightfield>],
    warnings: &mut Vec<String>,
) -> Result<bool, FileError> {
    let mut changed = vec![false; terrain.len()];
    for finding in findings.iter().filter(|finding| finding.remedy == Remedy::LeaveOut) {
        if terrain[finding.other].is_some()
            && let Some(heights) = terrain[finding.subject].take()
        {
            replace_warnings(file_of(&heights), &finding.cause, warnings);
            changed[finding.subject] = true;
        }
    }
    for finding in findings {
        if let (Remedy::ReadAs(unit), Some(heights)) =
            (finding.remedy, &mut terrain[finding.subject])
            && !changed[finding.subject]
            && !changed[finding.other]
        {
            read_again(heights, unit, &finding.cause, warnings)?;
            changed[finding.subject] = true;
        }
    }
    Ok(changed.contains(&true))
}

/// What was said of a file's earlier reading no longer holds.
fn replace_warnings(file: &Path, cause: &str, warnings: &mut Vec<String>) {
    let start = FileError::new(file, "").to_string();
    warnings.retain(|warning| !warning.starts_with(&start));
    warnings.push(FileError::new(file, cause).to_string());
}

fn read_again(
    heights: &mut Heightfield,
    unit: HeightUnit,
    cause: &str,
    warnings: &mut Vec<String>,
) -> Result<(), FileError> {
    let crs = heights.origin().given_crs.as_ref().and_then(|text| text.parse().ok());
    let options = RasterOptions { crs, height_unit: Some(unit) };
    replace_warnings(file_of(heights), cause, warnings);
    let reopened = super::open(file_of(heights), &options, heights.is_on_demand(), warnings)?;
    if let Raster::Elevation(corrected) = reopened {
        *heights = corrected;
    }
    Ok(())
}

fn findings_in(terrain: &[Option<Heightfield>], may_ask: bool) -> Vec<Finding> {
    let present =
        terrain.iter().enumerate().filter_map(|(index, slot)| Some((index, slot.as_ref()?)));
    let files = present.filter(|(_, heights)| heights.origin().file.is_some());
    // SRTM, DTED and web tiles need no check against one another, and come in thousands.
    let (certain, others): (Vec<_>, Vec<_>) =
        files.partition(|(_, heights)| heights.origin().is_elevation_format);
    let mut findings = Vec::new();
    for (position, &(first, a)) in others.iter().enumerate() {
        for &(second, b) in others[position + 1..].iter().chain(&certain) {
            if let Some((side, remedy, cause)) = judge([a, b], may_ask) {
                let [subject, other] = if side == 0 { [first, second] } else { [second, first] };
                findings.push(Finding { subject, remedy, cause, other });
            }
        }
    }
    findings
}

/// Which of the two is in doubt, what to do, and why; `None` if they agree.
fn judge(pair: [&Heightfield; 2], may_ask: bool) -> Option<(usize, Remedy, String)> {
    if are_tiles_of_one_survey(pair) {
        return None;
    }
    let comparison = Comparison::of(pair)?;
    let other_name = |side: usize| file_of(pair[1 - side]).display();
    let gap = |side: usize| {
        let [own_m, other_m] = [side, 1 - side].map(|side| comparison.median_m(side));
        format!(
            "disagrees with {} over the same ground, typically by {:.0} m (their medians are {own_m:.0} and {other_m:.0} m)",
            other_name(side),
            comparison.difference_m
        )
    };
    let only = |holds: &dyn Fn(usize) -> bool| (0..2).find(|side| holds(*side) && !holds(1 - side));

    let is_labelled = |side: usize| {
        pair[side].origin().other_quantity.is_some()
            || other_quantity_in_name(pair[side]).is_some()
                && (comparison.has_small_values(side) || comparison.have_other_shapes())
    };
    if let Some(side) = only(&is_labelled).filter(|_| comparison.differ()) {
        let label =
            pair[side].origin().other_quantity.clone().or(other_quantity_in_name(pair[side]))?;
        let cause = format!("is left out: it is labelled `{label}`, and {}", gap(side));
        return Some((side, Remedy::LeaveOut, cause));
    }
    if let Some(side) =
        comparison.derived_side().filter(|side| !pair[*side].origin().is_elevation_format)
    {
        let cause = format!(
            "is left out: it holds no heights, but the aspect, slope or shade of {}",
            other_name(side)
        );
        return Some((side, Remedy::LeaveOut, cause));
    }
    if let Some((high, factor)) = comparison.multiple() {
        let (low, is_a_foot) = (1 - high, (3.05..3.5).contains(&factor));
        let taken = |side: usize, unit: &str| {
            format!(
                "does not give the unit of its heights. They are taken as {unit}, since they then agree with {}",
                other_name(side)
            )
        };
        return Some(if is_a_foot && is_guessed_feet(pair[low]) {
            (low, Remedy::ReadAs(HeightUnit::Metres), taken(low, "metres"))
        } else if is_a_foot && !has_unit(pair[high]) && !is_guessed_feet(pair[high]) {
            (high, Remedy::ReadAs(HeightUnit::Feet), taken(high, "feet"))
        } else {
            let cause =
                format!("{}. It is {factor:.2} times as high, as with a wrong unit", gap(high));
            (high, Remedy::Ask, cause)
        });
    }
    if !comparison.are_far_apart() && !comparison.are_unrelated() {
        return None;
    }
    let is_unknown =
        |side: usize| !has_unit(pair[side]) && !names::says_elevation(&stem_of(pair[side]));
    Some(match only(&is_unknown) {
        Some(side) if may_ask && comparison.have_other_shapes() => {
            let cause = format!(
                "is left out: it {}, and nothing says that it holds heights. If it does, give their unit with --elevation-unit",
                gap(side)
            );
            (side, Remedy::LeaveOut, cause)
        }
        // A mine or a glacier may have changed between two surveys.
        _ if pair.into_iter().all(has_unit) => (0, Remedy::Warn, gap(0)),
        side => (side.unwrap_or(0), Remedy::Ask, gap(side.unwrap_or(0))),
    })
}

/// With no elevation beside it to compare, its name is all there is to go by.
fn doubt_of_name(heights: &Heightfield) -> Option<String> {
    let word = other_quantity_in_name(heights)
        .filter(|word| ["aspect", "slope", "hillshade"].contains(&word.as_str()))?;
    let (low_m, high_m) = heights.sampled_range_m();
    let cause = format!("is taken as heights, though its name says `{word}`");
    (low_m >= -1.0 && high_m <= 361.0).then(|| FileError::new(file_of(heights), cause).to_string())
}

/// Neighbours in one survey that are read on demand. Comparing their seams would read them all.
fn are_tiles_of_one_survey([a, b]: [&Heightfield; 2]) -> bool {
    let area = |region: Region| region.lat_span() * region.lon_span();
    let label = |heights: &Heightfield| {
        let Origin { is_unit_stated, unit_m, other_quantity, .. } = heights.origin().clone();
        (is_unit_stated, unit_m, other_quantity.or_else(|| other_quantity_in_name(heights)))
    };
    let is_seam = |shared| area(shared) < 0.15 * area(a.region()).min(area(b.region()));
    a.is_on_demand()
        && b.is_on_demand()
        && a.region().intersection(&b.region()).is_none_or(|shared| {
            is_seam(shared)
                && (a.spacing_m() / b.spacing_m() - 1.0).abs() < 0.01
                && label(a) == label(b)
        })
}

fn file_of(heights: &Heightfield) -> &Path {
    heights.origin().file.as_deref().unwrap_or(Path::new(""))
}

fn stem_of(heights: &Heightfield) -> String {
    file_of(heights).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn other_quantity_in_name(heights: &Heightfield) -> Option<String> {
    names::other_quantity(&stem_of(heights)).filter(|_| !heights.origin().is_elevation_format)
}

fn has_unit(heights: &Heightfield) -> bool {
    heights.origin().is_unit_stated || heights.origin().is_elevation_format
}

fn is_guessed_feet(heights: &Heightfield) -> bool {
    !has_unit(heights) && heights.settled_origin().unit_m != 1.0
}
