//! A guest's file system: an initramfs, since shared folders hang after a suspend.

mod archive;
mod libraries;

use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::kernel::module;
use crate::programs::Selection;
use crate::{java, packages, programs, toolchain, Arch, Kernel};
pub use archive::Archive;

pub(crate) const SERVICE_MANAGER: (&str, &str) = ("rsbinder-tools", "0.12.0");

/// What every guest of one kind boots from.
pub struct Base {
    /// The kernel's image.
    pub kernel: PathBuf,
    /// The root file system, without Java or the script's files.
    pub root: Archive,
}

/// Builds the kernel, the module and the programs, once in each process.
pub fn base(kernel: Kernel, selection: Selection) -> Result<Arc<Base>> {
    type Bases = HashMap<(Kernel, Selection), Arc<Base>>;
    static BASES: LazyLock<Mutex<Bases>> = LazyLock::new(Mutex::default);
    let mut bases = BASES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(base) = bases.get(&(kernel, selection)) {
        return Ok(base.clone());
    }
    let base = Arc::new(assemble(kernel, selection)?);
    bases.insert((kernel, selection), base.clone());
    Ok(base)
}

/// Adds `java` to `root`.
pub fn add_java(root: &mut Archive, arch: Arch) -> Result<()> {
    root.copy(&java::runtime(arch)?, Path::new("usr/lib/jvm"))?;
    root.link("usr/bin/java", "../lib/jvm/bin/java");
    Ok(())
}

/// The folder of `rsb_hub` and `rsb_service`.
pub fn service_manager(arch: Arch) -> Result<PathBuf> {
    let (name, version) = SERVICE_MANAGER;
    match arch {
        Arch::X86_64 => toolchain::cargo_tool(name, version),
        Arch::Arm64 => toolchain::arm64_cargo_tool(name, version),
    }
}

fn assemble(kernel: Kernel, selection: Selection) -> Result<Base> {
    let arch = kernel.arch();
    let build = kernel.build()?;
    let mut root = Archive::new(library_folders(arch)?);
    for folder in ["data", "dev", "proc", "root", "run", "sys", "var/lib", "var/log"] {
        root.folder(folder, 0o755);
    }
    root.folder("tmp", 0o1777);
    root.file("init", 0o755, include_bytes!("../guest/init"));
    root.file("etc/passwd", 0o644, include_bytes!("../guest/passwd"));
    root.file("etc/group", 0o644, include_bytes!("../guest/group"));
    root.file("etc/rsbinder/hub.d/guest.toml", 0o644, include_bytes!("../guest/hub.toml"));
    root.copy(&busybox(arch)?, Path::new("bin/busybox"))?;

    // A kernel with the module built in exports the same symbols as one without.
    let host = if kernel == Kernel::Builtin { &Kernel::Rust.build()? } else { &build };
    root.copy(&module::Files::read()?.build(host)?, Path::new("lib/modules/rust_wakelock.ko"))?;

    let tools = service_manager(arch)?;
    let programs = programs::build(arch, selection)?;
    for library in &programs.libraries {
        root.copy_into(library, "usr/lib")?;
    }
    for binary in
        [tools.join("rsb_hub"), tools.join("rsb_service")].iter().chain(&programs.binaries)
    {
        root.copy_into(binary, "usr/bin")?;
    }
    // An earlier release's programs, say, to show that a new test fails without its fix.
    if let Some(overlay) = env::var_os("WAKELOCK_OVERLAY").filter(|path| !path.is_empty()) {
        root.copy(Path::new(&overlay), Path::new("usr"))
            .context("WAKELOCK_OVERLAY must be a folder, to lay over the guest's /usr")?;
    }
    Ok(Base { kernel: build.image, root })
}

fn busybox(arch: Arch) -> Result<PathBuf> {
    packages::require(&["busybox-static"], "for the guest's shell")?;
    let root = match arch {
        Arch::X86_64 => PathBuf::from("/"),
        Arch::Arm64 => toolchain::arm64_root()?,
    };
    let places = ["bin/busybox", "usr/bin/busybox", "usr/sbin/busybox"].map(|path| root.join(path));
    places.into_iter().find(|path| path.exists()).context("no busybox; install a static one")
}

fn library_folders(arch: Arch) -> Result<Vec<PathBuf>> {
    Ok(match arch {
        Arch::X86_64 => {
            ["/usr/lib/x86_64-linux-gnu", "/lib/x86_64-linux-gnu", "/usr/lib64", "/usr/lib"]
                .map(PathBuf::from)
                .into()
        }
        Arch::Arm64 => vec![
            "/usr/aarch64-linux-gnu/lib".into(),
            toolchain::arm64_root()?.join("lib/aarch64-linux-gnu"),
        ],
    })
}
