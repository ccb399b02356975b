// Writes a column's losses and its departure into the layer, for any model.
#define_import_path tropo::itm::layer

#import tropo::itm::slice::{Column, job, layer}
#import tropo::itm::types::{Constants, Route}

// Mirrors `radio::gpu::losses`.
const LEVELS_EACH: u32 = 16u;
// Mirror `coverage::engine::sum`.
const LEAST_LOSS_DB: f32 = -50.0;
const OCTAVES_PER_DB: f32 = 0.33219281;
const HEADROOM_OCTAVES: f32 = 100.0;
const CODE_SHIFT: u32 = 15u;

// The columns that a route stands for: in a preview, its whole block.
struct Block {
    corner: vec2<u32>,
    end: vec2<u32>,
    brick_size: vec2<u32>,
}

fn block_of(column: u32) -> Block {
    let size = vec2(job.brick_width, job.brick_length);
    let blocks_across = (size.x + job.stride - 1u) / job.stride;
    let block = job.first_block + column;
    let corner = vec2(block % blocks_across, block / blocks_across) * job.stride;
    return Block(corner, min(corner + job.stride, size), size);
}

// Mirrors `coverage::engine::sum::Departure`.
fn departure_of(c: Constants, route: Route, air: Column) -> vec4<f32> {
    let distance_m = f32(route.intervals) * route.spacing_m;
    let rise_m = route.ground_m - route.level_offset_m - c.ground_m - c.height_m;
    let slope = rise_m / distance_m - 0.5 * distance_m / air.earth_radius_m;
    return vec4(vec2(route.heading_east, route.heading_north) / distance_m, slope, air.tx_slope / route.spacing_m);
}

fn next_in_block(at: vec2<u32>, corner: vec2<u32>, end: vec2<u32>) -> vec2<u32> {
    return select(at + vec2(1u, 0u), vec2(corner.x, at.y + 1u), at.x + 1u >= end.x);
}

// Two levels share a word, so it takes the word that it returned for the level below.
fn store_loss(block: Block, level: u32, loss_db: f32, word_below: u32) -> u32 {
    let octaves = clamp((LEAST_LOSS_DB - loss_db) * OCTAVES_PER_DB, -225.0, 0.0);
    let code = (bitcast<u32>(exp2(octaves + HEADROOM_OCTAVES)) + (1u << (CODE_SHIFT - 1u))) >> CODE_SHIFT;
    let word = select(code, (word_below & 0xffffu) | (code << 16u), (level & 1u) > 0u);
    var at = block.corner;
    loop {
        layer[(level / 2u * block.brick_size.y + at.y) * block.brick_size.x + at.x] = word;
        at = next_in_block(at, block.corner, block.end);
        if at.y >= block.end.y {
            break;
        }
    }
    return word;
}

fn store_departure(block: Block, c: Constants, route: Route, air: Column) {
    let departure = bitcast<vec4<u32>>(departure_of(c, route, air));
    let size = block.brick_size;
    let first = size.x * size.y * ((job.level_count + 1u) / 2u);
    for (var at = block.corner; at.y < block.end.y; at = next_in_block(at, block.corner, block.end)) {
        let start = first + 4u * (at.y * size.x + at.x);
        layer[start] = departure.x;
        layer[start + 1u] = departure.y;
        layer[start + 2u] = departure.z;
        layer[start + 3u] = departure.w;
    }
}
