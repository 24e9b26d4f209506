//! The package's files that are built or generated.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::{copy, notices, write, VERSION};
use crate::programs::{self, Selection};
use crate::{checkout, image, step, Arch};

/// Each library's name, its folder in the checkout, and what it is.
const LIBRARIES: [(&str, &str, &str); 3] = [
    ("power", "hal/libpower", "Wake locks from the suspend service"),
    ("suspend", "hal/libsuspend", "Autosuspend without the suspend service"),
    ("suspend_jni", "jni-shim", "The suspend natives of PowerManagerService"),
];

const DAEMONS: [(&str, &str); 2] = [
    ("suspend-hal", "wake lock and suspend service"),
    ("power-manager", "screen timeout, app wake locks and autosuspend"),
];

const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "bash-completion/completions/wakectl"),
    ("fish", "fish/vendor_completions.d/wakectl.fish"),
    ("zsh", "zsh/vendor-completions/_wakectl"),
];

/// Adds them to the file system at `root`.
pub fn lay_out(root: &Path) -> Result<()> {
    let usr = root.join("usr");
    let triplet = step::output(Command::new("dpkg-architecture").arg("-qDEB_HOST_MULTIARCH"))?;
    let lib = format!("lib/{}", triplet.trim());
    let built = programs::build(Arch::X86_64, Selection::Product)?;
    for (files, folder) in
        [(built.binaries, "bin".to_owned()), (built.libraries, format!("{lib}/wakelock-rs"))]
    {
        for file in files {
            copy(&file, &usr.join(&folder).join(file.file_name().context("it has no name")?))?;
        }
    }
    copy(&image::service_manager(Arch::X86_64)?, &usr.join("libexec/wakelock-rs"))?;
    copy(
        &checkout().join("power/manager/power-manager.toml"),
        &root.join("etc/power-manager.toml"),
    )?;
    development_files(&usr, &lib)?;
    module_source(&usr.join(format!("src/wakelock-rs-{VERSION}")))?;
    manuals(&usr)
}

/// The libraries have Android's unversioned names, so they stay off the system's search path.
fn development_files(usr: &Path, lib: &str) -> Result<()> {
    let headers = usr.join("include/wakelock-rs");
    copy(&checkout().join("kmod/include/uapi"), &headers)?;
    for (name, folder, description) in LIBRARIES {
        copy(&checkout().join(folder).join("include"), &headers)?;
        let text = format!(
            "prefix=/usr\nlibdir=${{prefix}}/{lib}/wakelock-rs\n\n\
             Name: lib{name}\nDescription: {description}\nVersion: {VERSION}\n\
             Cflags: -I${{prefix}}/include/wakelock-rs\n\
             Libs: -L${{libdir}} -Wl,-rpath,${{libdir}} -l{name}\n"
        );
        write(&usr.join(format!("{lib}/pkgconfig/lib{name}.pc")), &text)?;
    }
    Ok(())
}

/// By git's list, which leaves out what an earlier build of the module left beside its source.
fn module_source(to: &Path) -> Result<()> {
    let mut git = Command::new("git");
    git.args(["ls-files", "Kbuild", "kmod", ":!kmod/tests", ":!kmod/.gitignore"]);
    let files = step::output(git.current_dir(checkout()))?;
    files.lines().try_for_each(|file| copy(&checkout().join(file), &to.join(file)))
}

fn manuals(usr: &Path) -> Result<()> {
    let (wakectl, share) = (usr.join("bin/wakectl"), usr.join("share"));
    step::output(Command::new(&wakectl).arg("man").arg(share.join("man/man1")))?;
    for (shell, file) in COMPLETIONS {
        write(
            &share.join(file),
            &step::output(Command::new(&wakectl).args(["completions", shell]))?,
        )?;
    }
    for (daemon, summary) in DAEMONS {
        let mut help2man = Command::new("help2man");
        help2man.args(["--section=8", "--no-info", "--name", summary]);
        let page = step::output(help2man.arg(usr.join("bin").join(daemon)))?;
        write(&share.join(format!("man/man8/{daemon}.8")), &page)?;
    }
    let documents = share.join("doc/wakelock-rs");
    write(&documents.join("third-party"), &notices::text()?)?;
    for page in fs::read_dir(checkout().join("docs"))? {
        let page = page?;
        copy(&page.path(), &documents.join(page.file_name()))?;
    }
    Ok(())
}
