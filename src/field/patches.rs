//! The connected parts of a raster.

/// The indices that share a side with one, in rows of `width`.
pub fn neighbours(index: usize, [width, length]: [usize; 2]) -> impl Iterator<Item = usize> {
    let (x, y) = (index % width, index / width);
    let all = [
        (x > 0).then(|| index - 1),
        (x + 1 < width).then(|| index + 1),
        (y > 0).then(|| index - width),
        (y + 1 < length).then(|| index + width),
    ];
    all.into_iter().flatten()
}

/// The indices of each connected patch of marked samples.
pub fn patches(mut marked: Vec<bool>, size: [usize; 2]) -> impl Iterator<Item = Vec<usize>> {
    (0..marked.len()).filter_map(move |seed| {
        let (mut patch, mut next) = (std::mem::take(&mut marked[seed]).then(|| vec![seed])?, 0);
        while let Some(&index) = patch.get(next) {
            patch.extend(
                neighbours(index, size).filter(|neighbour| std::mem::take(&mut marked[*neighbour])),
            );
            next += 1;
        }
        Some(patch)
    })
}
