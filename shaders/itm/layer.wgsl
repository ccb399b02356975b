// Writes a column's losses and its departure into its layer, for any model.
#define_import_path tropo::itm::layer

#import tropo::itm::batch::{Column, Task, job, slab}
#import tropo::itm::types::Constants

// Mirror `coverage::engine::sum`.
const LEAST_LOSS_DB: f32 = -50.0;
const OCTAVES_PER_DB: f32 = 0.33219281;
const HEADROOM_OCTAVES: f32 = 100.0;
const CODE_SHIFT: u32 = 15u;

// The levels of one part of a column: the first, and the one after the last. Nothing reads those
// below ground, so a word that holds only such is left as it is.
fn levels_of(task: Task, part: u32) -> vec2<u32> {
    return vec2(max(job.levels_each * part, task.route.first_level), min(job.levels_each * (part + 1u), job.level_count));
}

// Two levels share a word, so it takes the word that it returned for the level below.
fn store_loss(task: Task, level: u32, loss_db: f32, word_below: u32) -> u32 {
    let octaves = clamp((LEAST_LOSS_DB - loss_db) * OCTAVES_PER_DB, -225.0, 0.0);
    let code = (bitcast<u32>(exp2(octaves + HEADROOM_OCTAVES)) + (1u << (CODE_SHIFT - 1u))) >> CODE_SHIFT;
    let word = select(code, (word_below & 0xffffu) | (code << 16u), (level & 1u) > 0u);
    slab[task.first_word + level / 2u * task.layer_columns] = word;
    return word;
}

// Mirrors `coverage::engine::sum::Departure`.
fn store_departure(task: Task, c: Constants, air: Column) {
    let route = task.route;
    let distance_m = f32(route.intervals) * route.spacing_m;
    let rise_m = route.ground_m - route.level_offset_m - c.ground_m - c.height_m;
    let slope = rise_m / distance_m - 0.5 * distance_m / air.earth_radius_m;
    let departure = bitcast<vec4<u32>>(vec4(vec2(route.heading_east, route.heading_north) / distance_m, slope, air.tx_slope / route.spacing_m));
    let at = task.first_word + task.layer_columns * ((job.level_count + 1u) / 2u + vec4(0u, 1u, 2u, 3u));
    slab[at.x] = departure.x;
    slab[at.y] = departure.y;
    slab[at.z] = departure.z;
    slab[at.w] = departure.w;
}
