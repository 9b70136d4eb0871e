// Teams are subgroups, of any size and in any arrangement.

struct Place {
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
    @builtin(subgroup_id) team: u32,
    @builtin(num_subgroups) teams: u32,
}

fn take_place(place: Place) {
    series = place.group.x;
    thread = place.thread;
    team = place.team;
    teams = place.teams;
    seat = subgroupExclusiveAdd(1u);
    seats = subgroupAdd(1u);
}

fn team_sum(value: f32) -> f32 {
    return subgroupAdd(value);
}

fn team_most(key: u32) -> u32 {
    return subgroupMax(key);
}
