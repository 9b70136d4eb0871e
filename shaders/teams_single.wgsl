// Without subgroups, every thread is a team.

struct Place {
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
}

fn take_place(place: Place) {
    series = place.group.x;
    thread = place.thread;
    team = place.thread;
    teams = THREADS;
    seat = 0u;
    seats = 1u;
}

fn team_sum(value: f32) -> f32 {
    return value;
}

fn team_most(key: u32) -> u32 {
    return key;
}
