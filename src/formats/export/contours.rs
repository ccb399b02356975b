//! Outlines by marching squares. Each hole finds its polygon through the patch of cells that both
//! border, so a map with a hundred thousand shadows takes no longer than its cells do.

use glam::IVec2;

/// An outer ring, anticlockwise, and then its holes. Each ring ends where it starts.
pub type Polygon = Vec<Vec<[f64; 2]>>;

const SIDES: [IVec2; 4] = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];

struct Map<'a> {
    depths: &'a [f32],
    size: IVec2,
}

impl Map<'_> {
    fn index(&self, cell: IVec2) -> Option<usize> {
        (cell.cmpge(IVec2::ZERO) & cell.cmplt(self.size))
            .all()
            .then(|| (cell.y * self.size.x + cell.x) as usize)
    }

    fn depth(&self, cell: IVec2) -> f32 {
        self.index(cell).map_or(f32::NAN, |index| self.depths[index])
    }

    fn is_inside(&self, cell: IVec2) -> bool {
        self.depth(cell) >= 0.0
    }

    /// Where the outline passes between a cell and its neighbour outside.
    fn crossing(&self, cell: IVec2, side: usize) -> [f64; 2] {
        let (inner, outer) = (self.depth(cell), self.depth(cell + SIDES[side]));
        // Rings keep off the centres, where they would touch each other.
        let share = if outer.is_nan() { 0.5 } else { (inner / (inner - outer)).clamp(0.01, 0.99) };
        (cell.as_dvec2() + 0.5 + SIDES[side].as_dvec2() * f64::from(share)).into()
    }

    /// Walks with the inside on the left, marking each side that it passes. Cells that meet only at a corner stay apart.
    fn ring(&self, start: (IVec2, usize), passed: &mut [u8]) -> Vec<[f64; 2]> {
        let (mut ring, (mut cell, mut side)): (Vec<[f64; 2]>, _) = (Vec::new(), start);
        loop {
            let point = self.crossing(cell, side);
            if let [.., a, b] = ring[..]
                && (b[0] - a[0]) * (point[1] - b[1]) == (b[1] - a[1]) * (point[0] - b[0])
            {
                ring.pop();
            }
            ring.push(point);
            if (cell, side) == start && ring.len() > 1 {
                return ring;
            }
            passed[self.index(cell).unwrap_or_default()] |= 1 << side;
            let ahead = cell + SIDES[(side + 1) % 4];
            (cell, side) = match (self.is_inside(ahead), self.is_inside(ahead + SIDES[side])) {
                (false, _) => (cell, (side + 1) % 4),
                (true, false) => (ahead, side),
                (true, true) => (ahead + SIDES[side], (side + 3) % 4),
            };
        }
    }
}

/// The polygons around the cells whose depth is 0 or more, in cells from the corner of the first.
pub fn trace(depths: &[f32], width: usize) -> Vec<Polygon> {
    const REACHED: u8 = 1 << 4;
    let map = Map { depths, size: IVec2::new(width as i32, (depths.len() / width) as i32) };
    let (mut marks, mut polygons) = (vec![0u8; depths.len()], Vec::new());
    for index in (0..depths.len()).filter(|index| depths[*index] >= 0.0) {
        if marks[index] & REACHED != 0 {
            continue;
        }
        // The first cell of a patch has its outer ring to the south.
        let first = IVec2::new((index % width) as i32, (index / width) as i32);
        let (mut polygon, mut waiting) =
            (vec![map.ring((first, 3), &mut marks)], vec![(first, index)]);
        marks[index] |= REACHED;
        while let Some((cell, cell_index)) = waiting.pop() {
            for (side, step) in SIDES.into_iter().enumerate() {
                match map.index(cell + step).filter(|next| depths[*next] >= 0.0) {
                    Some(next) if marks[next] & REACHED == 0 => {
                        marks[next] |= REACHED;
                        waiting.push((cell + step, next));
                    }
                    None if marks[cell_index] & (1 << side) == 0 => {
                        polygon.push(map.ring((cell, side), &mut marks))
                    }
                    _ => {}
                }
            }
        }
        polygons.push(polygon);
    }
    polygons
}

#[cfg(test)]
mod tests {
    /// By the number of times that a ray to the east crosses the ring.
    fn encloses(ring: &[[f64; 2]], [x, y]: [f64; 2]) -> bool {
        let crosses = |[a, b]: &&[[f64; 2]; 2]| {
            (a[1] > y) != (b[1] > y) && x < a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])
        };
        ring.array_windows().filter(crosses).count() % 2 == 1
    }

    #[test]
    fn each_cell_inside_is_in_one_polygon_and_no_other_is_in_any() {
        let mut random = fastrand::Rng::with_seed(9);
        for _ in 0..200 {
            let (width, length, bias) = (random.usize(1..14), random.usize(1..14), random.f32());
            let depth = |_| if random.u8(..20) == 0 { f32::NAN } else { random.f32() - 0.6 * bias };
            let depths = Vec::from_iter((0..width * length).map(depth));
            let polygons = super::trace(&depths, width);
            for (index, depth) in depths.iter().enumerate() {
                let center = [(index % width) as f64 + 0.5, (index / width) as f64 + 0.5001];
                let holds = |polygon: &&super::Polygon| {
                    encloses(&polygon[0], center)
                        && !polygon[1..].iter().any(|hole| encloses(hole, center))
                };
                assert_eq!(polygons.iter().filter(holds).count(), usize::from(*depth >= 0.0));
            }
            for (place, ring) in polygons.iter().flat_map(|polygon| polygon.iter().enumerate()) {
                let area: f64 = ring.array_windows().map(|[a, b]| a[0] * b[1] - a[1] * b[0]).sum();
                assert!(ring.first() == ring.last() && (area > 0.0) == (place == 0));
            }
        }
    }
}
