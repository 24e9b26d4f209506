//! Link options for Cargo. Soong has its own.

fn main() {
    println!("cargo:rustc-cdylib-link-arg=-Wl,-soname,libsuspend_jni.so");
    // Our threads run our code for as long as the process lives, even if the JVM unloads us.
    println!("cargo:rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
