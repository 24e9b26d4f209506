//! The guest kernels, and how they are built.

mod config;
pub mod module;
mod reuse;
mod source;

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::toolchain::Toolchain;
use crate::{cache, step};
use config::Options;
pub use source::Source;

/// A guest's processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arch {
    /// A PC, with suspend to RAM.
    X86_64,
    /// QEMU's `virt` board, with suspend to idle.
    Arm64,
}

impl fmt::Display for Arch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Arch::X86_64 => "x86_64",
            Arch::Arm64 => "arm64",
        })
    }
}

/// A guest kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum)]
pub enum Kernel {
    /// Linux 6.12 without the C driver
    Rust,
    /// Linux 6.12 with the C driver, set as in Android's GKI
    Stock,
    /// Linux 6.12 with our module built in
    Builtin,
    /// Linux 6.12 with KASAN, lockdep, kmemleak and fault injection
    Debug,
    /// Debian's newest Linux, with the Rust Binder driver
    Latest,
    /// Linux 6.12 for arm64
    Arm64,
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A finished kernel build.
pub struct Build {
    /// The kernel that this is.
    pub kernel: Kernel,
    /// The object tree, as `make -C` takes it.
    pub tree: PathBuf,
    /// What QEMU boots.
    pub image: PathBuf,
}

impl Kernel {
    /// The processor that it runs on.
    pub fn arch(self) -> Arch {
        match self {
            Kernel::Arm64 => Arch::Arm64,
            _ => Arch::X86_64,
        }
    }

    /// Builds the kernel, unless the cache has it.
    pub fn build(self) -> Result<Build> {
        let toolchain = Toolchain::get()?;
        let source = Source::of(self)?;
        let options = Options::of(self);
        let key = cache::key([&source.version, &toolchain.version, &options.to_string()]);
        let name = format!("kernels/{self}-{key}");
        if self == Kernel::Builtin {
            return self.build_with_module(&toolchain, &source, &name);
        }
        let tree = cache::resumable_entry(&name, |tree| {
            if self == Kernel::Stock {
                reuse::copy_objects(&Kernel::Rust.build()?.tree, tree)?;
            }
            self.compile(&toolchain, &source.tree, tree)
        })?;
        Ok(Build { kernel: self, image: tree.join(self.image_path()), tree })
    }

    /// `make`, set up for this kernel, in `dir`.
    pub fn make(self, toolchain: &Toolchain, dir: &Path) -> Command {
        let jobs = std::thread::available_parallelism().map_or(1, usize::from);
        let mut make = toolchain.command("make");
        make.arg("-C").arg(dir).arg(format!("-j{jobs}")).env("ARCH", self.arch().to_string());
        make
    }

    /// Adds the module to a copy of the source, as a user would, and builds that.
    ///
    /// One work tree serves every version of the module, so a change to it costs a relink.
    fn build_with_module(
        self,
        toolchain: &Toolchain,
        source: &Source,
        name: &str,
    ) -> Result<Build> {
        let work = cache::root()?.join(name);
        let files = module::Files::read()?;
        let result = cache::entry(&format!("{name}-{}", files.key()), |result| {
            let _lock = cache::lock(&work)?;
            let linux = cache::entry(&format!("{name}/linux"), |linux| {
                reuse::link_source(&source.tree, linux)
            })?;
            let tree = cache::entry(&format!("{name}/objects"), |tree| {
                reuse::copy_objects(&Kernel::Rust.build()?.tree, tree)?;
                reuse::move_source(tree, &source.tree, &linux)
            })?;
            let mut add = toolchain.command(crate::checkout().join("kmod/add-to-kernel.sh"));
            step::run("adding the module to the kernel", add.arg(&linux))?;
            self.compile(toolchain, &linux, &tree)?;
            Ok(fs::copy(tree.join(self.image_path()), result.join("image")).map(drop)?)
        })?;
        Ok(Build { kernel: self, tree: work.join("objects"), image: result.join("image") })
    }

    fn compile(self, toolchain: &Toolchain, source: &Path, tree: &Path) -> Result<()> {
        let make = |title: &str, targets: &[&str]| {
            let mut make = self.make(toolchain, source);
            make.arg(format!("O={}", tree.display())).args(targets);
            step::run(&format!("{title} the {self} kernel"), &mut make)
        };
        let options = Options::of(self);
        let config = tree.join(".config");
        make("checking the tools for", &["rustavailable"])?;
        make("configuring", &["tinyconfig"])?;
        fs::write(&config, format!("{}{options}", fs::read_to_string(&config)?))?;
        make("configuring", &["olddefconfig"])?;
        options.check(&fs::read_to_string(&config)?)?;
        if matches!(self, Kernel::Stock | Kernel::Builtin) {
            make("preparing", &["tools/objtool"])?;
            reuse::backdate_tools(tree, &Kernel::Rust.build()?.tree)?;
        }
        let image = self.image_path().rsplit('/').next().unwrap_or_default();
        make("building", &[image, "modules"]).map(drop)
    }

    fn image_path(self) -> &'static str {
        match self.arch() {
            Arch::X86_64 => "arch/x86/boot/bzImage",
            Arch::Arm64 => "arch/arm64/boot/Image",
        }
    }
}
