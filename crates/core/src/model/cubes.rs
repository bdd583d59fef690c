//! Unions of cubes: what they leave out, and how to write them with fewer.

use std::ops::ControlFlow;

use fsmtail_formats::Cube;
use rustc_hash::FxHashSet;

/// Past this many cubes, expanding each against all the others costs more than it saves.
const MAX_EXPANDED_CUBES: usize = 256;

/// The position, free in `region`, that most of `cubes` specify.
pub(crate) fn busiest_position<'a>(region: &Cube, cubes: impl Iterator<Item = &'a Cube>) -> Option<usize> {
    let mut counts = vec![0u32; region.width()];
    for (position, _) in cubes.flat_map(Cube::literals) {
        counts[position] += 1;
    }
    for (position, _) in region.literals() {
        counts[position] = 0;
    }
    (0..counts.len()).rev().filter(|&position| counts[position] > 0).max_by_key(|&position| counts[position])
}

pub(crate) fn halves(region: &Cube, position: usize) -> [Cube; 2] {
    [false, true].map(|bit| region.with(position, Some(bit)))
}

/// The point of `cube` with zeros for its don't cares.
pub(crate) fn lowest_point(cube: &Cube) -> Cube {
    (0..cube.width()).map(|position| cube.get(position).or(Some(false))).collect()
}

/// The values of `cube` at `positions`, in that order.
pub(crate) fn select(cube: &Cube, positions: &[usize]) -> Cube {
    positions.iter().map(|&position| cube.get(position)).collect()
}

/// `cube` with don't cares at `positions`.
pub(crate) fn freed(cube: &Cube, positions: &[usize]) -> Cube {
    let mut cube = cube.clone();
    for &position in positions.iter() {
        cube.set(position, None);
    }
    cube
}

/// `cube` with don't cares everywhere but at `positions`.
pub(crate) fn kept(cube: &Cube, positions: &[usize]) -> Cube {
    let mut rest = Cube::free(cube.width());
    for &position in positions.iter() {
        rest.set(position, cube.get(position));
    }
    rest
}

/// Visits disjoint cubes that make up the part of `region` outside `cubes`.
pub(crate) fn visit_gaps<B>(
    region: &Cube,
    cubes: &[&Cube],
    visit: &mut impl FnMut(&Cube) -> ControlFlow<B>,
) -> ControlFlow<B> {
    if cubes.iter().any(|cube| cube.contains(region)) {
        return ControlFlow::Continue(());
    }
    let inside: Vec<&Cube> = cubes.iter().copied().filter(|cube| cube.intersects(region)).collect();
    if inside.is_empty() {
        return visit(region);
    }
    let position = busiest_position(region, inside.iter().copied()).expect("no cube contains the region");
    halves(region, position).iter().try_for_each(|half| visit_gaps(half, &inside, visit))
}

/// Whether `cubes` together contain `region`.
pub(crate) fn covers(cubes: &[&Cube], region: &Cube) -> bool {
    // Where they do not, they mostly miss this point already.
    let point = lowest_point(region);
    if !cubes.iter().any(|cube| cube.intersects(&point)) {
        return false;
    }
    if cubes.iter().any(|cube| cube.contains(region)) {
        return true;
    }
    may_fill(cubes, region) && visit_gaps(region, cubes, &mut |_| ControlFlow::Break(())).is_continue()
}

/// Whether `cubes` are large enough for `region`, if they do not overlap. The margin is for rounding.
fn may_fill(cubes: &[&Cube], region: &Cube) -> bool {
    let fixed = region.literal_count();
    let share = |part: Cube| 0.5f64.powi((part.literal_count() - fixed) as i32);
    cubes.iter().filter_map(|cube| cube.meet(region)).map(share).sum::<f64>() > 0.999
}

/// The same union, in cubes that are fewer and larger where that is cheap to find.
pub(crate) fn simplify(mut cubes: Vec<Cube>) -> Vec<Cube> {
    if cubes.len() > MAX_EXPANDED_CUBES {
        cubes = join_neighbours(cubes);
    }
    if !(2..=MAX_EXPANDED_CUBES).contains(&cubes.len()) {
        return cubes;
    }
    cubes.sort_by_key(Cube::literal_count);
    let union: Vec<&Cube> = cubes.iter().collect();
    let mut primes: Vec<Cube> = Vec::new();
    for cube in &cubes {
        if primes.iter().any(|prime| prime.contains(cube)) {
            continue;
        }
        let mut prime = cube.clone();
        for (position, bit) in cube.literals() {
            if covers(&union, &prime.with(position, Some(!bit))) {
                prime.set(position, None);
            }
        }
        primes.push(prime);
    }
    for index in (0..primes.len()).rev() {
        let others: Vec<&Cube> = primes[..index].iter().chain(&primes[index + 1..]).collect();
        if covers(&others, &primes[index]) {
            primes.remove(index);
        }
    }
    primes
}

/// Joins cubes that differ in one position, one position at a time.
fn join_neighbours(mut cubes: Vec<Cube>) -> Vec<Cube> {
    for position in (0..cubes[0].width()).rev() {
        let present: FxHashSet<&Cube> = cubes.iter().collect();
        let joined = |cube: &Cube| match cube.get(position) {
            Some(bit) if present.contains(&cube.with(position, Some(!bit))) => {
                bit.then(|| cube.with(position, None))
            }
            _ => Some(cube.clone()),
        };
        cubes = cubes.iter().filter_map(joined).collect();
    }
    cubes
}
