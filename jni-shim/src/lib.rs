//! `libsuspend_jni.so`: the four suspend natives of Android's `PowerManagerService`.

mod blockers;
mod natives;

use jni::sys::{jint, JNI_ERR, JNI_VERSION_1_6};
use jni::{JNIEnv, JavaVM, NativeMethod};
use std::ffi::{c_int, c_void};

const CLASS: &str = "com/android/server/power/PowerManagerService";

/// Called by the JVM from `System.loadLibrary`.
#[no_mangle]
pub extern "system" fn JNI_OnLoad(vm: JavaVM, _reserved: *mut c_void) -> jint {
    match vm.get_env().map(|env| register_suspend_jni(env)) {
        Ok(0) => JNI_VERSION_1_6,
        _ => JNI_ERR,
    }
}

/// Binds the natives that the class declares. Returns 0, or -1 with an exception pending.
#[no_mangle]
pub extern "C" fn register_suspend_jni(mut env: JNIEnv) -> c_int {
    natives::guarded(&mut env, |env| {
        wakelock_log::init_with_level("suspend_jni", log::LevelFilter::Warn);
        register(env)
    })
    .map_or(-1, |()| 0)
}

fn register(env: &mut JNIEnv) -> jni::errors::Result<()> {
    let class = env.find_class(CLASS)?;
    let class = env.auto_local(class);
    let mut bound = 0;
    // One at a time, because the JVM gives up on a list at the first method that it lacks.
    for (name, signature, fn_ptr) in natives::table() {
        let method = NativeMethod { name: name.into(), sig: signature.into(), fn_ptr };
        if env.register_native_methods(&class, &[method]).is_ok() {
            bound += 1;
        } else {
            env.exception_clear()?;
            log::info!("{CLASS} declares no native {name}{signature}");
        }
    }
    if bound == 0 {
        log::warn!("{CLASS} declares none of the suspend natives");
    }
    Ok(())
}
