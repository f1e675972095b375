//! The best ways to cut sorted values into runs of like values.

/// Cuts are tried at no more than about so many places.
const PLACES: usize = 64;

/// Cuts of rising `(value, weight)` into `parts` runs, by rising weighted sum of squares.
/// Each is the best that has one given cut, and lists the edges of its runs.
pub fn partitions(points: &[(f64, f64)], parts: usize, most: usize) -> Vec<Vec<usize>> {
    let places = places(points);
    let m = places.len();
    if most == 0 || parts < 2 || m <= parts {
        return vec![];
    }
    // The sum of squares is a constant less each run's squared total over its weight.
    let centre = points[points.len() / 2].0;
    let mut sums = vec![(0.0, 0.0)];
    for (value, weight) in points {
        let (total, mass) = sums[sums.len() - 1];
        sums.push((total + weight * (value - centre), mass + weight));
    }
    let merit = |a: usize, b: usize| {
        let (early, late) = (sums[places[a.min(b)]], sums[places[a.max(b)]]);
        (late.0 - early.0).powi(2) / (late.1 - early.1).abs().max(f64::MIN_POSITIVE)
    };
    // The best merit of `k + 1` runs from one end to each place, with the cut before it.
    let from = |end: usize| {
        let lone = |u| (if u == end { f64::NEG_INFINITY } else { merit(end, u) }, end);
        let mut layers = vec![(0..m).map(lone).collect::<Vec<_>>()];
        for k in 1..parts - 1 {
            let extend = |u: usize| {
                let between =
                    (end.min(u) + 1..end.max(u)).map(|v| (layers[k - 1][v].0 + merit(v, u), v));
                between
                    .fold((f64::NEG_INFINITY, end), |best, x| if x.0 > best.0 { x } else { best })
            };
            layers.push((0..m).map(extend).collect());
        }
        layers
    };
    let sides = [from(0), from(m - 1)];
    let mut through: Vec<_> = (0..parts - 1)
        .flat_map(|k| (1..m - 1).map(move |u| ([k, parts - 2 - k], u)))
        .map(|(depths, u)| (sides[0][depths[0]][u].0 + sides[1][depths[1]][u].0, depths, u))
        .filter(|cut| cut.0.is_finite())
        .collect();
    through.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut found = Vec::new();
    for (_, depths, u) in through {
        let mut edges = vec![places[u]];
        for (layers, depth) in sides.iter().zip(depths) {
            let mut at = u;
            for layer in layers[..=depth].iter().rev() {
                at = layer[at].1;
                edges.push(places[at]);
            }
        }
        edges.sort_unstable();
        if found.len() == most {
            break;
        } else if !found.contains(&edges) {
            found.push(edges);
        }
    }
    found
}

/// Both ends, and the gaps between values. Of many gaps, the widest and an even choice.
fn places(points: &[(f64, f64)]) -> Vec<usize> {
    let gap = |k: &usize| (points[*k].0 - points[*k - 1].0).abs();
    let mut places: Vec<usize> = (1..points.len()).filter(|k| gap(k) > 0.0).collect();
    if places.len() > PLACES {
        let even: Vec<usize> = places.iter().copied().step_by(2 * places.len() / PLACES).collect();
        places.sort_by(|a, b| gap(b).total_cmp(&gap(a)));
        places.truncate(PLACES / 2);
        places.extend(even);
    }
    places.extend([0, points.len()]);
    places.sort_unstable();
    places.dedup();
    places
}
