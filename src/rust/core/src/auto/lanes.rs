//! The Gaussian filter's update for one logit-binomial count, for several priors
//! side by side. The plain version is in [`crate::factor::gaussian`].

use crate::factor::counts::logit_local;
use crate::factor::gaussian::{NEAR_PEAK, NODES, RULE};
use crate::math::special::LN_ROOT_TAU;
use crate::math::vector::{exp, larger};

pub const LANES: usize = 32;

type Lanes = [f64; LANES];

/// On the link scale.
pub struct Updated {
    pub logliks: Lanes,
    pub means: Lanes,
    pub variances: Lanes,
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn update(d: f64, n: f64, means: &Lanes, variances: &Lanes) -> Updated {
    let (mut centres, mut precisions) = (*means, [0.0; LANES]);
    let (mut low, mut high, mut settled) = ([f64::MIN; LANES], [f64::MAX; LANES], [0.0; LANES]);
    let stiffness = variances.map(|variance| 1.0 / variance);
    for _ in 0..200 {
        for k in 0..LANES {
            let (eta, local) = (centres[k], logit_local(d, n, centres[k]));
            let slope = local.slope - (eta - means[k]) * stiffness[k];
            let precision = local.curvature + stiffness[k];
            let step = -larger(-larger(slope / precision, -2.0), -2.0);
            low[k] = if slope > 0.0 { eta } else { low[k] };
            high[k] = if slope > 0.0 { high[k] } else { eta };
            let near = step * step * precision < NEAR_PEAK;
            let inside = near | ((eta + step > low[k]) & (eta + step < high[k]));
            let next = if inside { eta + step } else { 0.5 * (low[k] + high[k]) };
            let moving = settled[k] == 0.0;
            centres[k] = if moving { next } else { eta };
            precisions[k] = if moving { precision } else { precisions[k] };
            settled[k] = if near { 1.0 } else { settled[k] };
        }
        if settled == [1.0; LANES] {
            break;
        }
    }

    let sds = precisions.map(|precision| 1.0 / precision.sqrt());
    let [offsets, widths] = &*RULE;
    let mut log_joints = [[0.0; LANES]; NODES];
    for (log_joints, offset) in log_joints.iter_mut().zip(offsets) {
        for k in 0..LANES {
            let eta = centres[k] + sds[k] * offset;
            log_joints[k] = logit_local(d, n, eta).value
                - 0.5 * stiffness[k] * (eta - means[k]) * (eta - means[k]);
        }
    }
    let tops: Lanes =
        std::array::from_fn(|k| larger(log_joints[NODES / 2][k], log_joints[NODES / 2 - 1][k]));
    let [mut total, mut first, mut second] = [[0.0; LANES]; 3];
    for ((log_joints, offset), width) in log_joints.iter().zip(offsets).zip(widths) {
        for k in 0..LANES {
            let mass = width * exp(-larger(tops[k] - log_joints[k], -300.0));
            total[k] += mass;
            first[k] += mass * offset;
            second[k] += mass * offset * offset;
        }
    }
    let mut found = Updated { logliks: tops, means: centres, variances: sds };
    for k in 0..LANES {
        let mean = first[k] / total[k];
        found.means[k] += sds[k] * mean;
        found.variances[k] = (second[k] / total[k] - mean * mean) / precisions[k];
        total[k] *= sds[k] * stiffness[k].sqrt();
    }
    found
        .logliks
        .iter_mut()
        .zip(total)
        .for_each(|(loglik, total)| *loglik += total.ln() - LN_ROOT_TAU);
    found
}
