//! The options of each kernel, from the lists in `xtask/kernels/`.

use std::fmt;

use anyhow::{ensure, Result};

use super::Kernel;

const COMMON: &str = include_str!("../../kernels/common.config");
const X86_64: &str = include_str!("../../kernels/x86_64.config");
const ARM64: &str = include_str!("../../kernels/arm64.config");
const STOCK: &str = include_str!("../../kernels/stock.config");
const DEBUG: &str = include_str!("../../kernels/debug.config");
const LATEST: &str = include_str!("../../kernels/latest.config");
const BUILTIN: &str = "RUST_WAKELOCK=y";

/// Wanted values. A name is `A|B` where kernel versions spell an option differently.
pub struct Options(Vec<(&'static str, &'static str)>);

impl Options {
    pub fn of(kernel: Kernel) -> Self {
        Self::parse(match kernel {
            Kernel::Rust => &[COMMON, X86_64],
            Kernel::Latest => &[COMMON, X86_64, LATEST],
            Kernel::Stock => &[COMMON, X86_64, STOCK],
            Kernel::Builtin => &[COMMON, X86_64, BUILTIN],
            Kernel::Debug => &[COMMON, X86_64, DEBUG],
            Kernel::Arm64 => &[COMMON, ARM64],
        })
    }

    /// Later lists override earlier ones.
    fn parse(lists: &[&'static str]) -> Self {
        let mut options: Vec<(&str, &str)> = Vec::new();
        let lines = lists.iter().flat_map(|list| list.lines());
        for option in lines.filter(|l| !l.starts_with('#')).filter_map(|l| l.split_once('=')) {
            options.retain(|(name, _)| *name != option.0);
            options.push(option);
        }
        Self(options)
    }

    /// Kconfig drops an option whose dependencies are unmet without a word, so look.
    pub fn check(&self, config: &str) -> Result<()> {
        let value_of = |name: &str| {
            let prefix = format!("CONFIG_{name}=");
            config.lines().find_map(|line| line.strip_prefix(&prefix)).unwrap_or("n")
        };
        let lost: Vec<String> = (self.0.iter())
            .filter(|(names, value)| !names.split('|').any(|name| value_of(name) == *value))
            .map(|(names, value)| format!("{names}={value}"))
            .collect();
        ensure!(
            lost.is_empty(),
            "the kernel did not accept {}; add what they depend on in xtask/kernels/",
            lost.join(", ")
        );
        Ok(())
    }
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (names, value) in &self.0 {
            for name in names.split('|') {
                writeln!(f, "CONFIG_{name}={value}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_list_wins() {
        let options = Options::parse(&["# A=m\nA=n\nOLD|NEW=y", "A=y"]);
        assert_eq!(options.to_string(), "CONFIG_OLD=y\nCONFIG_NEW=y\nCONFIG_A=y\n");
    }

    #[test]
    fn options_that_did_not_stick_are_named() {
        let options = Options::parse(&["RUST=y\nVT=n\nOLD|NEW=y"]);
        options.check("CONFIG_RUST=y\n# CONFIG_VT is not set\nCONFIG_NEW=y\n").unwrap();
        let error = options.check("CONFIG_RUSTC=y\nCONFIG_VT=y\nCONFIG_OLD=y\n").unwrap_err();
        assert!(error.to_string().contains("accept RUST=y, VT=n;"), "{error}");
    }
}
