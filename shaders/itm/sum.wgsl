// Combines bricks' layers of losses into the volume's texels. Mirrors `coverage::engine::kernel::combine`.

// Mirrors `radio::gpu::totals::Plan`. It is storage because Mesa's software driver compiles a branch
// on a uniform anew for each dispatch.
struct Plan {
    // From a value to the texture's code: a factor and a term, and whether to take the logarithm first.
    code_from_value: vec2<f32>,
    is_logarithmic: u32,
    level_count: u32,
    // These are as in `coverage::engine::sum`.
    quantity: u32,
    term_count: u32,
    offset_db: f32,
    floor: f32,
    threshold: f32,
    least_drawn: f32,
    // After this many, the numbers of servers repeat; 0 for other values.
    cycle: u32,
    shows_lowest: u32,
    levels_m: array<f32, 512>,
    // Where each layer that is added starts in its slab, with `PREVIEW_BIT`.
    first_words: array<u32>,
}

// One brick's part in a dispatch. Mirrors `radio::gpu::totals::Job`.
struct Job {
    size: vec2<u32>,
    first_cell: u32,
    first_summary: u32,
    first_ground: u32,
    first_term: u32,
    end_term: u32,
    first_layer: u32,
}

// Mirrors `radio::gpu::terms`.
struct Term {
    // The antenna's right, front and top.
    axes: mat3x3<f32>,
    weight: f32,
    label: u32,
    ends_channel: u32,
    has_pattern: u32,
    floor_db: f32,
    first_cut: u32,
}

// Where a column is in a layer: its word in the first plane, and the words of a plane.
struct Site {
    first_word: u32,
    plane: u32,
}

// What has been gathered for a cell.
struct Tally {
    result: f32,
    // The strongest server, and the rest of its channel.
    contest: vec2<f32>,
}

struct Ground {
    level_offset_m: f32,
    first_level: u32,
}

@group(0) @binding(0) var<uniform> jobs: array<Job, 256>;
@group(0) @binding(1) var<storage> plan: Plan;
@group(0) @binding(2) var<storage> grounds: array<Ground>;
// What has been gathered while layers are added; values once finished. These three have rows of `ROW` cells.
@group(0) @binding(3) var<storage, read_write> results: array<f32>;
@group(0) @binding(4) var<storage, read_write> contests: array<vec2<f32>>;
@group(0) @binding(5) var<storage, read_write> texels: array<u32>;
// For each column, how many cells are covered; and in the upper half, the lowest.
@group(0) @binding(6) var<storage, read_write> summaries: array<u32>;
@group(1) @binding(0) var<storage, read_write> slab: array<u32>;
@group(2) @binding(0) var<storage> terms: array<Term>;
@group(2) @binding(1) var cuts_db: texture_2d<f32>;

var<private> job: Job;
var<private> quantity: u32;

// Mirror `coverage::engine`, `coverage::antenna::Cuts` and `radio::gpu`.
const ROW: u32 = 128u;
const PREVIEW_STRIDE: u32 = 12u;
const PREVIEW_BIT: u32 = 0x80000000u;
const LIST_WIDTH: u32 = 8192u;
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
    return job.first_cell + (level * job.size.y + column.y) * ROW + column.x;
}

fn ground_of(column: vec2<u32>) -> Ground {
    return grounds[job.first_ground + column.y * job.size.x + column.x];
}

fn site_of(column: vec2<u32>, term: u32) -> Site {
    let first_word = plan.first_words[job.first_layer + term - job.first_term];
    let is_preview = first_word >= PREVIEW_BIT;
    let at = select(column, column / PREVIEW_STRIDE, is_preview);
    let size = select(job.size, (job.size + PREVIEW_STRIDE - 1u) / PREVIEW_STRIDE, is_preview);
    return Site((first_word & ~PREVIEW_BIT) + at.y * size.x + at.x, size.x * size.y);
}

// At the two levels that a word of the layer holds.
fn gains_of(site: Site, pair: u32) -> vec2<f32> {
    let codes = slab[site.first_word + pair * site.plane];
    return bitcast<vec2<f32>>(vec2(codes & 0xffffu, codes >> 16u) << vec2(CODE_SHIFT));
}

fn departure_at(site: Site, pairs: u32) -> vec4<f32> {
    let at = site.first_word + site.plane * (pairs + vec4(0u, 1u, 2u, 3u));
    return bitcast<vec4<f32>>(vec4(slab[at.x], slab[at.y], slab[at.z], slab[at.w]));
}

// East, north, the straight ray's slope, and the horizon's.
fn ray_to(departure: vec4<f32>, level_m: f32) -> vec4<f32> {
    let per_m = length(departure.xy);
    return vec4(departure.xy / per_m, departure.z + level_m * per_m, departure.w);
}

fn cut_db(at: u32) -> f32 {
    return textureLoad(cuts_db, vec2(at % LIST_WIDTH, at / LIST_WIDTH), 0).x;
}

// A blocked ray leaves towards the horizon.
fn gain_db(term: Term, ray: vec4<f32>) -> f32 {
    let aimed = vec3(ray.xy, max(ray.z, ray.w)) * term.axes;
    let angles = vec2(atan2(aimed.x, aimed.y + 1e-20), atan2(aimed.z, length(aimed.xy) + 1e-20));
    let places = max(10.0 * degrees(angles) + CUT_CENTERS, vec2(0.0));
    let at = vec2<u32>(places) + term.first_cut;
    let gains_db = mix(vec2(cut_db(at.x), cut_db(at.y)), vec2(cut_db(at.x + 1u), cut_db(at.y + 1u)), fract(places));
    return max(gains_db.x + gains_db.y, term.floor_db);
}

fn with_power(tally: Tally, term: Term, power: f32) -> Tally {
    if quantity < BEST_SERVER {
        return Tally(tally.result + power, tally.contest);
    }
    var contest = tally.contest;
    if quantity != SINR {
        return Tally(select(tally.result, f32(term.label), power > contest.x), vec2(max(contest.x, power), 0.0));
    }
    contest = select(contest + vec2(0.0, power), vec2(max(contest.x, power), contest.y + min(contest.x, power)), term.label > 0u);
    if term.ends_channel == 0u {
        return Tally(tally.result, contest);
    }
    // Until it is finished, the ratio is negative once a server is strong enough to be drawn.
    let ratio = max(abs(tally.result), max(contest.x / (contest.y + plan.floor), 2e-38));
    return Tally(select(ratio, -ratio, tally.result < 0.0 || contest.x >= plan.least_drawn), vec2(0.0));
}

fn with_term(tally: Tally, term: Term, unaimed_power: f32, ray: vec4<f32>) -> Tally {
    if quantity == LINE_OF_SIGHT {
        return Tally(tally.result + f32(ray.z >= ray.w), tally.contest);
    }
    var power = unaimed_power;
    if term.has_pattern > 0u {
        power *= exp2(gain_db(term, ray) * OCTAVES_PER_DB);
    }
    return with_power(tally, term, power);
}

fn has_contests() -> bool {
    return quantity >= BEST_SERVER && quantity != LINE_OF_SIGHT;
}

fn tally_so_far(index: u32) -> Tally {
    var tally = Tally(0.0, vec2(0.0));
    if job.first_term > 0u {
        tally.result = results[index];
        if has_contests() {
            tally.contest = contests[index];
        }
    }
    return tally;
}

fn keep_tally(index: u32, tally: Tally) {
    results[index] = tally.result;
    if has_contests() {
        contests[index] = tally.contest;
    }
}

// An invocation's column, and its part of the levels: along x, the workgroups go up, then east.
fn word_of(workgroup: vec3<u32>, lane: u32, parts: u32) -> vec3<u32> {
    return vec3(64u * (workgroup.x / parts) + lane, workgroup.y, workgroup.x % parts);
}

// One invocation for each word of a brick's layers.
@compute @workgroup_size(64)
fn add_layers(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    job = jobs[workgroup.z];
    quantity = plan.quantity;
    let pairs = (plan.level_count + 1u) / 2u;
    let word = word_of(workgroup, lane, pairs);
    if any(word.xy >= job.size) {
        return;
    }
    let levels = min(2u * word.z + vec2(0u, 1u), vec2(plan.level_count - 1u));
    let levels_m = max(vec2(plan.levels_m[levels.x], plan.levels_m[levels.y]), vec2(ground_of(word.xy).level_offset_m + 0.5));
    var lower = tally_so_far(cell_index(word.xy, levels.x));
    var upper = tally_so_far(cell_index(word.xy, levels.y));
    var index = job.first_term;
    // A test at the start would cost a software driver a whole turn more.
    loop {
        let term = terms[index];
        let site = site_of(word.xy, index);
        let powers = term.weight * gains_of(site, word.z);
        var departure = vec4(1.0);
        if quantity == LINE_OF_SIGHT || term.has_pattern > 0u {
            departure = departure_at(site, pairs);
        }
        lower = with_term(lower, term, powers.x, ray_to(departure, levels_m.x));
        upper = with_term(upper, term, powers.y, ray_to(departure, levels_m.y));
        index++;
        if index >= job.end_term {
            break;
        }
    }
    keep_tally(cell_index(word.xy, levels.x), lower);
    if levels.y > levels.x {
        keep_tally(cell_index(word.xy, levels.y), upper);
    }
}

fn pair_so_far(column: vec2<u32>, level: u32, level_count: u32) -> vec2<f32> {
    if job.first_term == 0u || level >= level_count {
        return vec2(0.0);
    }
    return vec2(results[cell_index(column, level)], results[cell_index(column, min(level + 1u, level_count - 1u))]);
}

fn keep_pair(column: vec2<u32>, level: u32, level_count: u32, sums: vec2<f32>) {
    if level < level_count {
        results[cell_index(column, level)] = sums.x;
    }
    if level + 1u < level_count {
        results[cell_index(column, level + 1u)] = sums.y;
    }
}

// The same for four words, and a total of powers with no pattern. A software driver pays for the
// branches that it does not take, and for each read of a term.
@compute @workgroup_size(64)
fn add_plain_layers(@builtin(workgroup_id) workgroup: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    job = jobs[workgroup.z];
    let count = plan.level_count;
    let part = word_of(workgroup, lane, (count + 7u) / 8u);
    let at = part.xy;
    if any(at >= job.size) {
        return;
    }
    let levels = 8u * part.z + vec4(0u, 2u, 4u, 6u);
    let pairs = min(levels, vec4(count - 1u)) / 2u;
    var lower = vec4(pair_so_far(at, levels.x, count), pair_so_far(at, levels.y, count));
    var upper = vec4(pair_so_far(at, levels.z, count), pair_so_far(at, levels.w, count));
    var index = job.first_term;
    loop {
        let site = site_of(at, index);
        let weight = terms[index].weight;
        lower += weight * vec4(gains_of(site, pairs.x), gains_of(site, pairs.y));
        upper += weight * vec4(gains_of(site, pairs.z), gains_of(site, pairs.w));
        index++;
        if index >= job.end_term {
            break;
        }
    }
    keep_pair(at, levels.x, count, lower.xy);
    keep_pair(at, levels.y, count, lower.zw);
    keep_pair(at, levels.z, count, upper.xy);
    keep_pair(at, levels.w, count, upper.zw);
}

fn value_at(index: u32) -> f32 {
    var gathered = results[index];
    if quantity == LINE_OF_SIGHT {
        return gathered;
    } else if quantity == BEST_SERVER {
        return select(MISSING, gathered, contests[index].x >= plan.floor);
    } else if quantity == MARGIN {
        gathered = contests[index].x;
    } else if quantity == SINR {
        gathered = abs(gathered);
    }
    let level_db = log2(max(gathered, 2e-38)) / OCTAVES_PER_DB + plan.offset_db;
    return select(level_db, exp2(clamp(level_db * OCTAVES_PER_DB, -125.0, 126.0)), quantity == POWER_DENSITY);
}

fn write_cell(index: u32, value: f32, is_drawn: bool) {
    var drawn = select(value, 0.30103 * log2(max(value, 2e-38)), plan.is_logarithmic > 0u);
    // In integers, since a GPU's remainder of floats may be off by a whole divisor.
    let server = u32(clamp(value, 1.0, 1e6));
    drawn = select(drawn, f32((server - 1u) % max(plan.cycle, 1u) + 1u), plan.cycle > 0u);
    results[index] = value;
    texels[index] = select(0u, pack2x16float(vec2(drawn * plan.code_from_value.x + plan.code_from_value.y, 1.0)), is_drawn && value > MISSING);
}

// One invocation for each column.
@compute @workgroup_size(64)
fn finish(@builtin(global_invocation_id) id: vec3<u32>) {
    job = jobs[id.z];
    quantity = plan.quantity;
    if any(id.xy >= job.size) {
        return;
    }
    let first_level = ground_of(id.xy).first_level;
    var count = 0u;
    var lowest = 0u;
    for (var level = 0u; level < plan.level_count; level++) {
        let index = cell_index(id.xy, level);
        let value = select(MISSING, value_at(index), plan.term_count > 0u && level >= first_level);
        lowest = select(lowest, level, count == 0u);
        count += u32(value >= plan.threshold);
        write_cell(index, value, quantity != SINR || results[index] < 0.0);
    }
    summaries[job.first_summary + id.y * job.size.x + id.x] = count | (lowest << 16u);
    if plan.shows_lowest > 0u {
        write_cell(cell_index(id.xy, 0u), select(MISSING, plan.levels_m[lowest], count > 0u), true);
    }
}
