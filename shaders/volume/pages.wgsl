// Where a cell is in a volume's texture. Mirrors `volume::texture`.
#define_import_path tropo::volume::pages

const BLOCK: f32 = 8.0;

struct Pages {
    cells: vec3<u32>,
    rim: u32,
    columns: vec2<u32>,
    count: vec2<u32>,
    wraps: u32,
    steps: u32,
    has_gaps: u32,
}

// From cell coordinates, in which centres are at halves, to texels.
fn texel_of(pages: Pages, at: vec3<f32>) -> vec3<f32> {
    let cell = clamp(at, vec3(0.5), vec3<f32>(pages.cells) - 0.5);
    let columns = vec2<f32>(pages.columns);
    let page = floor(cell.xy / columns);
    let layer = (page.y * f32(pages.count.x) + page.x) * f32(pages.cells.z);
    return vec3(cell.xy - page * columns + f32(pages.rim), cell.z + layer);
}

// For each of two time steps, a code times its presence, and the presence. A grid with no gaps stores only the codes.
fn with_presence(stored: vec4<f32>, has_gaps: bool) -> vec4<f32> {
    return select(vec4(stored.x, 1.0, stored.y, 1.0), stored, has_gaps);
}
