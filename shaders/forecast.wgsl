// A step's risks, and its forecast of the next. Twins: src/backend/cpu/forecast.rs and src/risk/mixture.rs.
//
// A model gives `risk`, `next` and `fresh`, as its Rust kernel does.

const TOLERANCE = 0.02;
const MOST_SEARCH_STEPS = 64u;
const UNBOUNDED = 3e38;

// This thread's parts of the mixture: its particles, and last its share of a new segment.
var<private> curves: array<Curve, HELD + 1u>;
var<private> parts: array<f32, HELD + 1u>;
var<workgroup> searching: u32;

// Whatever the value is where the part is 0.
fn weighted_by(part: f32, value: vec3<f32>) -> vec3<f32> {
    return select(vec3(0.0), part * value, part > 0.0);
}

fn report_risk(column_number: u32, place: u32, value: f32) {
    if thread == 0u {
        outputs[finding_at(head, column_number, place)] = bitcast<u32>(value);
    }
}

fn report_thresholds(place: u32) {
    var sums = vec3(0.0);
    for (var held = 0u; held < HELD; held++) {
        var own = stats[held];
        sums += weighted_by(trusted(weight[held], &own), vec3(risk(&own), 1.0));
    }
    sums = sum_of_three(sums);
    report_risk(6u, place, sums.x / sums.z);
    report_risk(7u, place, sums.y / sums.z);
}

// After step `index`, whose estimate has this mean and volatility.
fn mix_laws(index: u32, mean: f32, volatility: f32) {
    let wild = select(0.0, WILD_SHARE, ROBUST);
    parts[HELD] = 0.0;
    for (var held = 0u; held < HELD; held++) {
        var own = stats[held];
        var ending = head.hazard;
        if BY_AGE {
            ending = hazard_before(index + 1u, start[held]);
        }
        ending = select(ending * (1.0 - wild) + wild, 1.0, any_confirmed && unconfirmed(&own));
        parts[held] = weight[held] * pending * (1.0 - ending);
        parts[HELD] += weight[held] * pending * ending;
        curves[held] = curve_of(next(&own));
    }
    curves[HELD] = curve_of(fresh(mean, volatility));
}

fn mixture_at(x: f32) -> vec3<f32> {
    var sums = weighted_by(parts[HELD], tail_at(curves[HELD], x));
    for (var held = 0u; held < HELD; held++) {
        sums += weighted_by(parts[held], tail_at(curves[held], x));
    }
    return sum_of_three(sums);
}

fn outline_of(curve: Curve) -> vec3<f32> {
    return vec3(curve.mean, curve.law.scale, rough_quantile(curve.law, head.normal_quantile));
}

fn spread_of(curve: Curve, mean: f32, came: f32) -> vec3<f32> {
    return vec3((curve.mean - mean) * (curve.mean - mean) + curve.variance, tail_at(curve, came).x, 0.0);
}

// The quantile, and the shortfall there.
fn search_quantile(first: f32, scale: f32) -> vec2<f32> {
    var x = first;
    var low = -UNBOUNDED;
    var high = UNBOUNDED;
    var reach = 2.0 * scale;
    var shortfall = 0.0;
    for (var tried = 0u; tried < MOST_SEARCH_STEPS; tried++) {
        let tail = mixture_at(x);
        let miss = log(head.chance / max(tail.x, 1e-30));
        let has_slope = tail.y > 1e-30 && tail.x > 0.0;
        let stride = miss * select(1e30, tail.x / max(tail.y, 1e-30), has_slope);
        let has_arrived = abs(miss) < TOLERANCE && abs(stride) < 2.0 * TOLERANCE * scale;
        low = select(low, x, miss > 0.0);
        high = select(x, high, miss > 0.0);
        let is_bounded = low > -UNBOUNDED && high < UNBOUNDED;
        let is_stuck = is_bounded && high - low <= 2e-7 * abs(x);
        shortfall = tail.z + select(0.0, stride * 0.5 * (head.chance + tail.x), has_arrived);
        let proposed = x + clamp(stride, -reach, reach);
        reach *= select(1.0, 2.0, abs(stride) > reach);
        let strays = is_bounded && !has_arrived && (proposed <= low || proposed >= high);
        x = select(proposed, 0.5 * (low + high), strays);
        // One thread decides for all, so that compilers can prove the barriers uniform.
        if thread == 0u {
            searching = u32(!has_arrived && !is_stuck);
        }
        if workgroupUniformLoad(&searching) == 0u {
            break;
        }
    }
    return vec2(x, shortfall);
}

fn report_forecast(place: u32, mean: f32, volatility: f32) {
    mix_laws(head.start + place, mean, volatility);
    var outline = weighted_by(parts[HELD], outline_of(curves[HELD]));
    for (var held = 0u; held < HELD; held++) {
        outline += weighted_by(parts[held], outline_of(curves[held]));
    }
    outline = sum_of_three(outline);
    let came = inputs[head.input].rows[BLOCK * ROW + place];
    var spread = weighted_by(parts[HELD], spread_of(curves[HELD], outline.x, came));
    for (var held = 0u; held < HELD; held++) {
        spread += weighted_by(parts[held], spread_of(curves[held], outline.x, came));
    }
    spread = sum_of_three(spread);
    let found = search_quantile(outline.z, outline.y);
    report_risk(8u, place, sqrt(spread.x));
    report_risk(9u, place, -found.x);
    report_risk(10u, place, found.y / head.chance - found.x);
    report_risk(11u, place, spread.y);
}
