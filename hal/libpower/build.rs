//! Puts the C++ class into `libpower.so` under Cargo. Soong just lists `src/wakelock.cpp`.
//!
//! rustc exports from a library only what Rust defines, and GNU ld takes no second list. So Rust
//! defines a placeholder for each C++ symbol, the class is compiled in another namespace, and the
//! linker points each placeholder's name at the real function.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

/// The mangled members of `android::wakelock::WakeLock`, with libstdc++'s types.
const MEMBERS: [&str; 5] = [
    "6tryGetERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE",
    "C1ESt10unique_ptrINS1_12WakeLockImplESt14default_deleteIS3_EE",
    "C2ESt10unique_ptrINS1_12WakeLockImplESt14default_deleteIS3_EE",
    "D1Ev",
    "D2Ev",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=src/wakelock.cpp");
    println!("cargo:rerun-if-changed=include");
    // Optimised and without exceptions, it needs nothing of the C++ library at run time.
    let objects = cc::Build::new()
        .cpp(true)
        .std("c++17")
        .opt_level(2)
        .flag("-fno-exceptions")
        .define("android", "private_android")
        .include("include")
        .file("src/wakelock.cpp")
        .compile_intermediates();
    for object in objects {
        link_arg(&object.to_string_lossy());
    }

    let mut placeholders = String::new();
    for member in MEMBERS {
        let public = format!("_ZN7android8wakelock8WakeLock{member}");
        link_arg(&format!("-Wl,--defsym={public}=_ZN15private_android8wakelock8WakeLock{member}"));
        writeln!(placeholders, "#[no_mangle] extern \"C\" fn {public}() {{ unreachable!() }}")?;
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("placeholders.rs"), placeholders)?;

    link_arg("-Wl,-soname,libpower.so");
    // Our threads run our code for as long as the process lives, `dlclose` or not.
    link_arg("-Wl,-z,nodelete");
    // Any use of the C++ library that creeps in must fail here, and not in a C program.
    link_arg("-Wl,-z,defs");
    Ok(())
}

fn link_arg(argument: &str) {
    println!("cargo:rustc-cdylib-link-arg={argument}");
}
