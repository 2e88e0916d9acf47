//! Where each router is drawn: at its location, or else where its links pull it.

use std::collections::VecDeque;

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashMap;

pub type Point = [f64; 2];

const ROUNDS: u32 = 30;
/// Every node keeps its distance from so many others, near or far, and from its nearest.
const PIVOTS: usize = 200;
const NEAREST: usize = 30;
/// The longer side of the result.
const SIZE: f64 = 10_000.0;

fn distance(a: Point, b: Point) -> f64 {
    libm::hypot(a[0] - b[0], a[1] - b[1])
}

pub fn layout(locations: &[Option<[f64; 2]>], links: &[[usize; 2]]) -> Vec<Point> {
    let placed = locations
        .iter()
        .map(|location| location.filter(|at| at[0].abs() <= 90.0 && at[1].abs() <= 360.0))
        .collect_vec();
    let latitudes = placed.iter().flatten().map(|at| at[0]).collect_vec();
    let narrowing = libm::cos((latitudes.iter().sum::<f64>() / latitudes.len().max(1) as f64).to_radians()).max(0.1);
    let placed =
        placed.iter().map(|at| at.map(|[latitude, longitude]| [longitude * narrowing, -latitude])).collect_vec();
    let lengths =
        links.iter().filter_map(|[a, b]| Some(distance(placed[*a]?, placed[*b]?))).filter(|length| *length > 0.0);
    let lengths = lengths.sorted_by(f64::total_cmp).collect_vec();
    let unit = lengths.get(lengths.len() / 2).copied().unwrap_or(1.0);
    let mut points = relax(&placed, links, unit);

    // The routers of one site would hide each other.
    let mut seen = FxHashMap::<_, f64>::default();
    for point in &mut points {
        let earlier = seen.entry(point.map(f64::to_bits)).and_modify(|count| *count += 1.0).or_default();
        let (radius, angle) = (0.12 * unit * earlier.sqrt(), 2.4 * *earlier);
        *point = [point[0] + radius * libm::cos(angle), point[1] + radius * libm::sin(angle)];
    }
    let [across, down] =
        [0, 1].map(|axis| points.iter().map(|point| point[axis]).minmax().into_option().unwrap_or_default());
    let scale = SIZE / (across.1 - across.0).max(down.1 - down.0).max(f64::EPSILON);
    points.iter().map(|[x, y]| [x - across.0, y - down.0].map(|value| (value * scale * 10.0).round() / 10.0)).collect()
}

/// Stress layout by stochastic descent: each pair is drawn toward as many units apart as it has hops.
fn relax(placed: &[Option<Point>], links: &[[usize; 2]], unit: f64) -> Vec<Point> {
    let (mut rng, mut neighbours) = (Rng::with_seed(0), vec![Vec::new(); placed.len()]);
    links.iter().flat_map(|[a, b]| [(*a, *b), (*b, *a)]).for_each(|(a, b)| neighbours[a].push(b));
    let free = (0..placed.len()).filter(|node| placed[*node].is_none()).collect_vec();
    // On a real map, hops say little about what is far away.
    let pivots = if free.len() == placed.len() { rng.choose_multiple(0..placed.len(), PIVOTS) } else { Vec::new() };
    let mut pairs = Vec::new();
    for &node in &free {
        let mut reached = nearest(&neighbours, node, if pivots.contains(&node) { usize::MAX } else { NEAREST });
        reached.retain(|(_, hops)| !pivots.is_empty() || *hops <= 2);
        pairs.extend(reached.into_iter().map(|(other, hops)| (node, other, f64::from(hops))));
    }
    let anchor = placed.iter().flatten().next().copied().unwrap_or_default();
    let spread = unit * (free.len() as f64).sqrt();
    let mut points =
        placed.iter().map(|at| at.unwrap_or_else(|| anchor.map(|value| value + spread * rng.f64()))).collect_vec();
    let boldest = pairs.iter().map(|pair| pair.2 * pair.2).fold(1.0, f64::max);
    for round in 0..ROUNDS {
        let step = boldest * libm::pow(0.05 / boldest, f64::from(round) / f64::from(ROUNDS - 1));
        rng.shuffle(&mut pairs);
        for &(a, b, hops) in &pairs {
            let apart = distance(points[a], points[b]).max(f64::EPSILON);
            let pull = (step / (hops * hops)).min(1.0) * (apart - hops * unit) / (2.0 * apart);
            let shift = [0, 1].map(|axis| pull * (points[b][axis] - points[a][axis]));
            points[a] = [0, 1].map(|axis| points[a][axis] + shift[axis]);
            if placed[b].is_none() {
                points[b] = [0, 1].map(|axis| points[b][axis] - shift[axis]);
            }
        }
    }
    points
}

/// Other nodes with their hops, the nearest first.
fn nearest(neighbours: &[Vec<usize>], start: usize, most: usize) -> Vec<(usize, u32)> {
    let (mut hops, mut queue, mut found) = (FxHashMap::from_iter([(start, 0)]), VecDeque::from([start]), Vec::new());
    while let Some(node) = queue.pop_front().filter(|_| found.len() < most) {
        let further = hops[&node] + 1;
        for &other in &neighbours[node] {
            hops.entry(other).or_insert_with(|| {
                queue.push_back(other);
                found.push((other, further));
                further
            });
        }
    }
    found
}
