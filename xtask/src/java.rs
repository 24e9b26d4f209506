//! The JDK, and the small Java runtime that guests get.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::debian::{Archive, Suite};
use crate::{cache, packages, step, Arch};

const JDK_PACKAGE: &str = "openjdk-17-jdk-headless";
const JDK: &str = "/usr/lib/jvm/java-17-openjdk-amd64";

/// A JDK program, such as `javac`, of the version that guests run.
pub fn tool(name: &str) -> Result<Command> {
    if packages::are_the_users() {
        return Ok(Command::new(name));
    }
    packages::require(&[JDK_PACKAGE], "to test the JNI shim from a real JVM")?;
    Ok(Command::new(Path::new(JDK).join("bin").join(name)))
}

/// Compiles `sources` into `classes`; any lint fails it.
pub fn compile(sources: &[PathBuf], classes: &Path) -> Result<()> {
    let mut javac = tool("javac")?;
    javac.args(["-Xlint:all", "-Werror", "-d"]).arg(classes).args(sources);
    step::run("compiling Java", &mut javac).map(drop)
}

/// A runtime with the module `java.base` alone.
pub fn runtime(arch: Arch) -> Result<PathBuf> {
    let version = step::output(tool("jlink")?.arg("--version"))?;
    let entry = cache::entry(&format!("tools/java-{}-{arch}", version.trim()), |dir| {
        let mut jlink = tool("jlink")?;
        jlink.args(["--add-modules", "java.base", "--no-header-files", "--no-man-pages"]);
        let foreign = tempfile::tempdir_in(dir)?;
        if arch == Arch::Arm64 {
            Archive::open(Suite::HostArm64)?.unpack(&[JDK_PACKAGE], foreign.path())?;
            let modules = foreign.path().join("usr/lib/jvm/java-17-openjdk-arm64/jmods");
            jlink.arg("--module-path").arg(modules);
        }
        step::run("making a Java runtime", jlink.arg("--output").arg(dir.join("jre"))).map(drop)
    })?;
    Ok(entry.join("jre"))
}
