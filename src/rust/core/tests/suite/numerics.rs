use crate::cases::{close, textbook_pmf};
use credithmm_core::error::Error;
use credithmm_core::family::{CountDistribution, Density, Family};
use credithmm_core::hierarchy::{Curves, Period};
use credithmm_core::job::stream;
use credithmm_core::markov::stationary;
use credithmm_core::math::gaussian::hermite_rule;
use credithmm_core::math::lanes::Lanes;
use credithmm_core::math::special::{ln_choose, ln_normal_cdf};
use credithmm_core::math::vector::{exp_in_place, ln_1p_unit};

#[test]
fn vector_functions_equal_the_library() {
    let points: Vec<f64> = (0..100_000).map(|k| -599.0 + 0.012_345 * f64::from(k)).collect();
    let mut values = points.clone();
    exp_in_place(&mut values);
    points.iter().zip(values).for_each(|(x, y)| close(y / x.exp(), 1.0, 5e-16));
    for y in points.iter().map(|x| (0.05 * x).min(0.0).exp()) {
        close(ln_1p_unit(y) / y.ln_1p(), 1.0, 1e-15);
    }
    let mut ends = [f64::NEG_INFINITY, -1e200, -601.0, 0.0];
    exp_in_place(&mut ends);
    assert_eq!(ends, [0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn logs_in_lanes_equal_the_library() {
    for x in (-60_000..60_000).map(|k| (0.011_3 * f64::from(k)).exp()) {
        close(Lanes::from(x).ln().0[0], x.ln(), 4e-16 * x.ln().abs());
        for y in [x, -x].into_iter().filter(|y| *y > -1.0) {
            close(Lanes::from(y).ln_1p().0[0] / y.ln_1p(), 1.0, 7e-16);
        }
    }
}

/// The kernel and its two scores as sums over single obligors or defaults, in which
/// nothing cancels. Each comes with the sum of its terms' sizes.
fn summed(family: Family, d: u32, n: u32, rate: f64, m: f64) -> [(f64, f64); 3] {
    let mut sums = [(0.0, 0.0); 3];
    let mut add = |terms: [f64; 3]| {
        sums.iter_mut().zip(terms).for_each(|(sum, x)| *sum = (sum.0 + x, sum.1 + x.abs()));
    };
    if family == Family::NegBin {
        let odds = f64::from(n) * rate / m;
        add([
            -m * odds.ln_1p(),
            -m * odds / (1.0 + odds),
            m * (odds / (1.0 + odds) - odds.ln_1p()),
        ]);
        for k in (0..d).map(f64::from) {
            let ratio = rate * (1.0 + k / m) / (1.0 + odds);
            add([ratio.ln(), 1.0 / (1.0 + odds), odds / (1.0 + odds) - k / (m + k)]);
        }
        return sums;
    }
    for k in 0..n {
        let (share, own, sign) = if k < d { (rate, k, 1.0) } else { (1.0 - rate, k - d, -1.0) };
        let (above, below) = (share * m + f64::from(own), m + f64::from(k));
        let by_link = sign * m * rate * (1.0 - rate) / above;
        add([(above / below).ln(), by_link, f64::from(k) / below - f64::from(own) / above]);
    }
    sums
}

#[test]
fn overdispersed_densities_keep_their_digits() {
    let rates = Lanes([1e-50, 1e-9, 1e-4, 0.003, 0.1, 0.5, 0.97, 1.0 - 1e-12]);
    for family in [Family::BetaBinomial, Family::NegBin] {
        for m in [1e-4, 0.3, 7.0, 400.0, 1e6, 1e11, 1e15] {
            let density = |d: f64, n: f64| {
                let mut table = [Density::ZERO];
                family.densities(&[[d.into(), n.into()]], &[rates], m.into(), &mut table);
                [table[0].kernel.0, table[0].by_link.0, table[0].by_precision.0]
            };
            for (lane, rate) in rates.0.into_iter().enumerate() {
                for (d, n) in [(0, 0), (0, 1), (1, 1), (3, 20), (0, 900), (41, 900), (900, 900)] {
                    let found = density(d.into(), n.into());
                    for (k, (sum, size)) in summed(family, d, n, rate, m).into_iter().enumerate() {
                        close(found[k][lane], sum, 3e-14 * (size + f64::from(n)));
                    }
                }
                let (d, n) = (2e8, 3e9);
                let kernel = CountDistribution::new(family, n, rate, m).kernel(d);
                close(density(d, n)[0][lane], kernel, 2e-15 * (kernel.abs() + n));
            }
        }
    }
}

#[test]
fn binomial_coefficients_keep_their_digits_for_billions() {
    for (n, k) in [(3e9, 5), (3e9, 1500), (1024.0, 512), (1e12, 1), (40.0, 39)] {
        let product: f64 = (0..k).map(|i| ((n - f64::from(i)) / f64::from(i + 1)).ln()).sum();
        close(ln_choose(n, f64::from(k)), product, 1e-13 * product);
    }
}

#[test]
fn the_normal_tail_is_smooth_where_its_formula_changes() {
    let (inner, outer) = (ln_normal_cdf(-30.0), ln_normal_cdf(-30.0 - 1e-12));
    close(inner.0, outer.0, 1e-9);
    close(inner.1, outer.1, 1e-9);
}

#[test]
fn distributions_equal_their_textbook_forms() {
    for &family in Family::ALL {
        for (n, rate, precision) in
            [(50.0, 0.1, 20.0), (30.0, 0.02, 0.5), (200.0, 0.97, 8.0), (1.0, 0.5, 3.0)]
        {
            let (dist, mut table) = (CountDistribution::new(family, n, rate, precision), vec![]);
            let first = dist.tabulate(&mut table) as f64;
            let mut below = 0.0;
            for (d, tabled) in table.iter().enumerate().map(|(k, p)| (first + k as f64, p)) {
                let expected = textbook_pmf(family, d, n, rate, precision);
                close(*tabled, expected, 1e-11);
                let tails = dist.ln_tails(d).map(f64::exp);
                let thirds = [below, expected, 1.0 - below - expected];
                (0..3).for_each(|k| close(tails[k], thirds[k], 1e-10));
                below += expected;
            }
            let random = &mut stream(6, 0);
            let mean = (0..20_000).map(|_| dist.sample(random)).sum::<f64>() / 20_000.0;
            close(mean, dist.mean(), 4.0 * (dist.variance() / 20_000.0).sqrt());
        }
    }
}

#[test]
fn overdispersed_families_become_plain_as_the_precision_grows() {
    for (mixed, plain) in
        [(Family::BetaBinomial, Family::Binomial), (Family::NegBin, Family::Poisson)]
    {
        let limit = CountDistribution::new(plain, 5000.0, 0.002, 1.0).ln_pmf(14.0);
        close(CountDistribution::new(mixed, 5000.0, 0.002, 1e15).ln_pmf(14.0), limit, 1e-10);
    }
}

#[test]
fn stationary_distributions_of_awkward_chains() {
    let sticky = stationary(&[1.0, 1e-20, 3e-20, 1.0], 2).unwrap();
    close(sticky[0], 0.75, 1e-15);
    assert_eq!(stationary(&[0.5, 0.5, 0.0, 1.0], 2), Ok(vec![0.0, 1.0]));
    assert_eq!(stationary(&[0.0, 1.0, 1.0, 0.0], 2), Ok(vec![0.5, 0.5]));
    assert_eq!(stationary(&[1.0, 0.0, 0.0, 1.0], 2), Err(Error::Reducible));
}

#[test]
fn tabulated_curves_equal_their_formulas() {
    for years in [1.0 / 52.0, 0.25, 1.0, 5.0] {
        let curves = Curves::new(Period(years));
        for eta in (0..4000).map(|k| -9.0 + 0.003_01 * f64::from(k)) {
            let ln_survival = years * ln_normal_cdf(-eta).0;
            let rate = -ln_survival.exp_m1();
            close(curves.rate(eta) / rate, 1.0, 2e-11);
            close(curves.kernel(0.0, 1.0, eta) / ln_survival, 1.0, 2e-11);
            close(curves.kernel(1.0, 1.0, eta), rate.ln(), 1e-12);
        }
    }
}

#[test]
fn the_hermite_rule_has_the_normal_moments() {
    for size in 1..=15 {
        let (rule, mut moment) = (hermite_rule(size), 1.0);
        for degree in (0..2 * size as i32).step_by(2) {
            let sum = |power| rule.iter().map(|(x, weight)| weight * x.powi(power)).sum::<f64>();
            close(sum(degree) / moment, 1.0, 1e-10);
            close(sum(degree + 1) / moment, 0.0, 1e-10);
            moment *= f64::from(degree + 1);
        }
    }
}
