//! The guest's measurements, and their medians and ratios.

use std::collections::BTreeMap;
use std::str::FromStr;

use anyhow::{ensure, Context, Error, Result};
use serde::Serialize;

/// Each quantity's value in each round. No list is empty.
pub struct Samples(BTreeMap<String, Vec<f64>>);

/// A median and its range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Spread {
    pub value: f64,
    min: f64,
    max: f64,
}

impl FromStr for Samples {
    type Err = Error;

    fn from_str(output: &str) -> Result<Self> {
        let mut samples = BTreeMap::<String, Vec<f64>>::new();
        for line in output.lines() {
            let sample = line.split_once(' ').and_then(|(name, n)| Some((name, n.parse().ok()?)));
            let (name, value) = sample.with_context(|| format!("not a measurement: {line:?}"))?;
            samples.entry(name.to_owned()).or_default().push(value);
        }
        Ok(Self(samples))
    }
}

impl Samples {
    pub fn spreads(&self) -> impl Iterator<Item = (&str, Spread)> {
        self.0.iter().map(|(name, values)| (name.as_str(), Spread::of(values.clone())))
    }

    /// Round by round, so that a slow spell of the host touches both sides.
    pub fn ratio(&self, above: &str, below: &str) -> Result<Spread> {
        let rounds = |name| self.0.get(name).with_context(|| format!("{name} was not measured"));
        let (tops, bottoms) = (rounds(above)?, rounds(below)?);
        ensure!(tops.len() == bottoms.len(), "{above} and {below} differ in their rounds");
        Ok(Spread::of(tops.iter().zip(bottoms).map(|(top, bottom)| top / bottom).collect()))
    }
}

impl Spread {
    fn of(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let last = values.len() - 1;
        let value = (values[last / 2] + values[last.div_ceil(2)]) / 2.0;
        Self { value, min: values[0], max: values[last] }
    }

    pub fn show(self, decimals: usize) -> String {
        format!("{:.decimals$} ({:.decimals$} to {:.decimals$})", self.value, self.min, self.max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_is_the_median_of_its_rounds() {
        let samples: Samples = "c 30\nours 10\nc 200\nours 100\nc 90\nours 10\n".parse().unwrap();
        assert_eq!(samples.ratio("c", "ours").unwrap(), Spread { value: 3.0, min: 2.0, max: 9.0 });
        assert!(samples.ratio("c", "absent").is_err());
    }
}
