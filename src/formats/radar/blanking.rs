//! Rays that an ODIM file marks as not scanned.

/// Those that hold only `nodata`, in rising order. Some writers put `nodata` for no echo too: it is
/// then the same code as `undetect`, or lies among the echoes of a sweep that has no `undetect`.
pub fn blanked_rays<T: Copy + Into<f32>>(
    codes: &[T],
    gate_count: usize,
    [nodata, undetect]: [Option<f32>; 2],
) -> Vec<usize> {
    let is_nodata = |code: &T| Some((*code).into()) == nodata;
    let rays = || codes.chunks(gate_count);
    let is_blank = |ray: &[T]| ray.iter().all(is_nodata);
    let blanked =
        Vec::from_iter(rays().enumerate().filter(|(_, ray)| is_blank(ray)).map(|(index, _)| index));
    if blanked.is_empty() || nodata == undetect {
        return Vec::new();
    }
    // The first or last gates may be missing from every ray, which says nothing of the writer.
    let nodata_count = |ray: &[T]| ray.iter().filter(|code| is_nodata(code)).count();
    let counts = Vec::from_iter(rays().filter(|ray| !is_blank(ray)).map(nodata_count));
    let is_among_echoes = counts.iter().any(|count| *count != counts[0] || 2 * count > gate_count);
    let has_undetect = codes.iter().any(|code| Some((*code).into()) == undetect);
    if is_among_echoes && !has_undetect { Vec::new() } else { blanked }
}
