// Combines a brick's layers of losses into the volume's texels. Mirrors `coverage::engine::kernel::combine`.

// Mirrors `radio::gpu::totals::Job`. It is storage because Mesa's software driver compiles a branch
// on a uniform anew for each dispatch.
struct Job {
    // The antenna's right, front and top.
    axes: array<vec4<f32>, 3>,
    brick_width: u32,
    brick_length: u32,
    level_count: u32,
    quantity: u32,
    // These are as in `coverage::engine::sum`.
    weight: f32,
    label: u32,
    ends_channel: u32,
    has_pattern: u32,
    floor_db: f32,
    offset_db: f32,
    floor: f32,
    threshold: f32,
    // From a value to the texture's code: a factor and a term, and whether to take the logarithm first.
    code_from_value: vec2<f32>,
    is_logarithmic: u32,
    // After this many, the numbers of servers repeat; 0 for other values.
    cycle: u32,
    shows_lowest: u32,
    least_drawn: f32,
    levels_m: array<f32>,
}

struct Ground {
    level_offset_m: f32,
    first_level: u32,
}

@group(0) @binding(0) var<storage> job: Job;
@group(0) @binding(1) var<storage> layer: array<u32>;
@group(0) @binding(2) var<storage> cuts_db: array<f32>;
@group(0) @binding(3) var<storage> grounds: array<Ground>;
// What has been gathered while layers are added; values once finished. These three have rows of `ROW` cells.
@group(0) @binding(4) var<storage, read_write> results: array<f32>;
// The strongest server, and the rest of its channel.
@group(0) @binding(5) var<storage, read_write> rivals: array<vec2<f32>>;
@group(0) @binding(6) var<storage, read_write> texels: array<u32>;
// For each column, how many cells are covered; and in the upper half, the lowest.
@group(0) @binding(7) var<storage, read_write> summaries: array<u32>;

// Mirror `coverage::engine::brick::SIDE`, `coverage::engine::sum`, `coverage::antenna::Cuts` and `radio::gpu::totals`.
const ROW: u32 = 128u;
const OCTAVES_PER_DB: f32 = 0.33219281;
const CODE_SHIFT: u32 = 15u;
const CUT_CENTERS = vec2(1800.0, 4501.0);
const MISSING: f32 = -1e30;
// In the order of `coverage::Quantity`.
const POWER_DENSITY: u32 = 2u;
const BEST_SERVER: u32 = 3u;
const SINR: u32 = 4u;
const MARGIN: u32 = 5u;
const LINE_OF_SIGHT: u32 = 6u;

fn cell_index(column: vec2<u32>, level: u32) -> u32 {
    return (level * job.brick_length + column.y) * ROW + column.x;
}

// East, north, the straight ray's slope, and the horizon's.
fn ray_to(column: u32, level: u32) -> vec4<f32> {
    let at = job.brick_width * job.brick_length * ((job.level_count + 1u) / 2u) + 4u * column;
    let departure = bitcast<vec4<f32>>(vec4(layer[at], layer[at + 1u], layer[at + 2u], layer[at + 3u]));
    let per_m = length(departure.xy);
    let level_m = max(job.levels_m[level], grounds[column].level_offset_m + 0.5);
    return vec4(departure.xy / per_m, departure.z + level_m * per_m, departure.w);
}

// A blocked ray leaves towards the horizon.
fn gain_db(ray: vec4<f32>) -> f32 {
    let aimed = vec3(ray.xy, max(ray.z, ray.w)) * mat3x3(job.axes[0].xyz, job.axes[1].xyz, job.axes[2].xyz);
    let angles = vec2(atan2(aimed.x, aimed.y + 1e-20), atan2(aimed.z, length(aimed.xy) + 1e-20));
    let places = max(10.0 * degrees(angles) + CUT_CENTERS, vec2(0.0));
    let at = vec2<u32>(places);
    let gains_db = mix(vec2(cuts_db[at.x], cuts_db[at.y]), vec2(cuts_db[at.x + 1u], cuts_db[at.y + 1u]), fract(places));
    return max(gains_db.x + gains_db.y, job.floor_db);
}

fn add_power(index: u32, power: f32) {
    if job.quantity < BEST_SERVER {
        results[index] += power;
        return;
    }
    var contest = rivals[index];
    if job.quantity != SINR {
        results[index] = select(results[index], f32(job.label), power > contest.x);
        rivals[index].x = max(contest.x, power);
        return;
    }
    contest = select(contest + vec2(0.0, power), vec2(max(contest.x, power), contest.y + min(contest.x, power)), job.label > 0u);
    if job.ends_channel > 0u {
        // Until it is finished, the ratio is negative once a server is strong enough to be drawn.
        let ratio = max(abs(results[index]), max(contest.x / (contest.y + job.floor), 2e-38));
        results[index] = select(ratio, -ratio, results[index] < 0.0 || contest.x >= job.least_drawn);
        contest = vec2(0.0);
    }
    rivals[index] = contest;
}

// At the two levels that a word of the layer holds.
fn powers_of(word: vec3<u32>) -> vec2<f32> {
    let codes = layer[(word.z * job.brick_length + word.y) * job.brick_width + word.x];
    return job.weight * bitcast<vec2<f32>>(vec2(codes & 0xffffu, codes >> 16u) << vec2(CODE_SHIFT));
}

fn add_cell(column: vec2<u32>, level: u32, unaimed_power: f32) {
    var power = unaimed_power;
    if job.quantity == LINE_OF_SIGHT || job.has_pattern > 0u {
        let ray = ray_to(column.y * job.brick_width + column.x, level);
        if job.quantity == LINE_OF_SIGHT {
            results[cell_index(column, level)] += f32(ray.z >= ray.w);
            return;
        }
        power *= exp2(gain_db(ray) * OCTAVES_PER_DB);
    }
    add_power(cell_index(column, level), power);
}

// One invocation for each word of the layer.
@compute @workgroup_size(64)
fn add_layer(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= job.brick_width {
        return;
    }
    let powers = powers_of(id);
    add_cell(id.xy, 2u * id.z, powers.x);
    if 2u * id.z + 1u < job.level_count {
        add_cell(id.xy, 2u * id.z + 1u, powers.y);
    }
}

// The same, for a total of powers with no pattern. A software driver pays for the branches that it does not take.
@compute @workgroup_size(64)
fn add_plain_layer(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= job.brick_width {
        return;
    }
    let powers = powers_of(id);
    results[cell_index(id.xy, 2u * id.z)] += powers.x;
    if 2u * id.z + 1u < job.level_count {
        results[cell_index(id.xy, 2u * id.z + 1u)] += powers.y;
    }
}

fn value_at(index: u32) -> f32 {
    var gathered = results[index];
    if job.quantity == LINE_OF_SIGHT {
        return gathered;
    } else if job.quantity == BEST_SERVER {
        return select(MISSING, gathered, rivals[index].x >= job.floor);
    } else if job.quantity == MARGIN {
        gathered = rivals[index].x;
    } else if job.quantity == SINR {
        gathered = abs(gathered);
    }
    let level_db = log2(max(gathered, 2e-38)) / OCTAVES_PER_DB + job.offset_db;
    return select(level_db, exp2(clamp(level_db * OCTAVES_PER_DB, -125.0, 126.0)), job.quantity == POWER_DENSITY);
}

fn write_cell(index: u32, value: f32, is_drawn: bool) {
    var drawn = select(value, 0.30103 * log2(max(value, 2e-38)), job.is_logarithmic > 0u);
    // In integers, since a GPU's remainder of floats may be off by a whole divisor.
    let server = u32(clamp(value, 1.0, 1e6));
    drawn = select(drawn, f32((server - 1u) % max(job.cycle, 1u) + 1u), job.cycle > 0u);
    results[index] = value;
    texels[index] = select(0u, pack2x16float(vec2(drawn * job.code_from_value.x + job.code_from_value.y, 1.0)), is_drawn && value > MISSING);
}

// One invocation for each column. `label` is the number of layers that were added.
@compute @workgroup_size(64)
fn finish(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= job.brick_width {
        return;
    }
    let column = id.y * job.brick_width + id.x;
    var count = 0u;
    var lowest = 0u;
    for (var level = 0u; level < job.level_count; level++) {
        let index = cell_index(id.xy, level);
        let value = select(MISSING, value_at(index), job.label > 0u && level >= grounds[column].first_level);
        lowest = select(lowest, level, count == 0u);
        count += u32(value >= job.threshold);
        write_cell(index, value, job.quantity != SINR || results[index] < 0.0);
    }
    summaries[column] = count | (lowest << 16u);
    if job.shows_lowest > 0u {
        write_cell(cell_index(id.xy, 0u), select(MISSING, job.levels_m[lowest], count > 0u), true);
    }
}
