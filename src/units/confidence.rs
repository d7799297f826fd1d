//! A mean with its standard error and its confidence interval.

use serde::{Deserialize, Serialize};
use statrs::distribution::{Beta, ContinuousCDF, Normal, StudentsT};

/// The degrees of freedom from which Student's law, whose quantile is slow, is the normal one to 5 digits.
const NORMAL_FROM: f64 = 100_000.0;

/// A mean with its standard error and its interval. The mean needs one value, and the rest two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub n: usize,
    pub mean: Option<f64>,
    pub stderr: Option<f64>,
    pub ci_low: Option<f64>,
    pub ci_high: Option<f64>,
}

impl Estimate {
    pub fn of(values: &[f64], confidence: f64) -> Self {
        let Some(&first) = values.first() else { return Self::default() };
        let n = values.len() as f64;
        let is_constant = values.iter().all(|&value| value == first);
        let mean = if is_constant { first } else { values.iter().sum::<f64>() / n };
        let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
        let stderr = (n > 1.0).then(|| (squares / (n - 1.0) / n).sqrt());
        let reach =
            stderr.map(|stderr| if is_constant { 0.0 } else { stderr * quantile(confidence, n - 1.0) });
        Self {
            n: values.len(),
            mean: Some(mean),
            stderr,
            ci_low: reach.map(|reach| mean - reach),
            ci_high: reach.map(|reach| mean + reach),
        }
    }

    pub fn half_width(&self) -> Option<f64> {
        Some((self.ci_high? - self.ci_low?) / 2.0)
    }

    /// Whether the interval lies wholly on one side of `value`.
    pub fn excludes(&self, value: f64) -> bool {
        self.ci_low.zip(self.ci_high).is_some_and(|(low, high)| value < low || value > high)
    }
}

/// Clopper and Pearson's interval for a chance that came true `hits` times in `tries`. It covers the chance at least as often as it says.
pub fn share_interval(hits: u64, tries: u64, confidence: f64) -> [f64; 2] {
    let lowest = |hits: u64| {
        let law = Beta::new(hits as f64, (tries - hits + 1) as f64);
        law.map_or(0.0, |law| law.inverse_cdf((1.0 - confidence) / 2.0))
    };
    [lowest(hits), 1.0 - lowest(tries - hits)]
}

/// The quantile of Student's law for a two-sided interval.
fn quantile(confidence: f64, freedom: f64) -> f64 {
    let chance = (1.0 + confidence) / 2.0;
    match StudentsT::new(0.0, 1.0, freedom) {
        Ok(law) if freedom < NORMAL_FROM => law.inverse_cdf(chance),
        _ => Normal::standard().inverse_cdf(chance),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_that_is_always_met_has_the_interval_of_the_binomial_law() {
        // Twenty hits in a row have a chance of 2.5% where one has this.
        let bound = 0.025f64.powf(1.0 / 20.0);
        let ([low, high], [none, most]) = (share_interval(20, 20, 0.95), share_interval(0, 20, 0.95));
        assert!((low - bound).abs() < 1e-4 && (most - (1.0 - bound)).abs() < 1e-4, "{low} {most}");
        assert_eq!((none, high), (0.0, 1.0));
    }

    #[test]
    fn quantiles_are_those_of_the_tables() {
        let tables = [
            (0.95, 1.0, 12.7062),
            (0.95, 9.0, 2.2622),
            (0.99, 30.0, 2.75),
            (0.9, 120.0, 1.6577),
            (0.95, 99_999.0, 1.96),
            (0.95, 1e6, 1.96),
        ];
        for (confidence, freedom, expected) in tables {
            assert!((quantile(confidence, freedom) - expected).abs() < 1e-4, "{confidence} {freedom}");
        }
    }

    #[test]
    fn five_values_by_arithmetic() {
        // The variance is 2.5, however far the values are from 0.
        let estimate = Estimate::of(&[1.0, 2.0, 3.0, 4.0, 5.0].map(|value| value + 1e9), 0.95);
        assert_eq!((estimate.mean, estimate.stderr), (Some(1e9 + 3.0), Some(0.5f64.sqrt())));
        assert!((estimate.half_width().unwrap() - 2.7764 * 0.5f64.sqrt()).abs() < 1e-4);
    }

    #[test]
    fn too_few_values_give_no_error_bar_and_equal_ones_an_empty_one() {
        assert_eq!(Estimate::of(&[], 0.95).mean, None);
        assert_eq!(Estimate::of(&[7.0], 0.95), Estimate { n: 1, mean: Some(7.0), ..Estimate::default() });
        let constant = Estimate::of(&[0.1; 3], 0.95);
        assert_eq!((constant.mean, constant.stderr), (Some(0.1), Some(0.0)));
    }
}
