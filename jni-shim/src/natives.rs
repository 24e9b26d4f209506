//! The edge that Java calls: arguments in, exceptions out.

use crate::blockers::{self, Blockers};
use jni::errors::{Error, Result};
use jni::objects::{JClass, JString};
use jni::strings::JavaStr;
use jni::sys::{jboolean, JNI_FALSE};
use jni::JNIEnv;
use std::borrow::Cow;
use std::ffi::c_void;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::MutexGuard;

/// Each native's name, signature and function.
pub(crate) fn table() -> [(&'static str, &'static str, *mut c_void); 4] {
    [
        ("nativeAcquireSuspendBlocker", "(Ljava/lang/String;)V", acquire as *mut c_void),
        ("nativeReleaseSuspendBlocker", "(Ljava/lang/String;)V", release as *mut c_void),
        ("nativeSetAutoSuspend", "(Z)V", set_autosuspend as *mut c_void),
        ("nativeForceSuspend", "()Z", force_suspend as *mut c_void),
    ]
}

extern "system" fn acquire(mut env: JNIEnv, _: JClass, name: JString) {
    guarded(&mut env, |env| {
        let key = characters(env, &name)?;
        let name = Cow::from(&key);
        log::debug!("nativeAcquireSuspendBlocker({name:?})");
        blockers(env)?.acquire(key.to_bytes(), &name);
        Ok(())
    });
}

extern "system" fn release(mut env: JNIEnv, _: JClass, name: JString) {
    guarded(&mut env, |env| {
        let key = characters(env, &name)?;
        log::debug!("nativeReleaseSuspendBlocker({:?})", Cow::from(&key));
        if let Ok(mut blockers) = Blockers::get() {
            blockers.release(key.to_bytes());
        }
        Ok(())
    });
}

extern "system" fn set_autosuspend(mut env: JNIEnv, _: JClass, enable: jboolean) {
    guarded(&mut env, |env| {
        log::debug!("nativeSetAutoSuspend({})", enable != JNI_FALSE);
        blockers(env)?.set_autosuspend(enable != JNI_FALSE);
        Ok(())
    });
}

extern "system" fn force_suspend(mut env: JNIEnv, _: JClass) -> jboolean {
    let suspended = guarded(&mut env, |_| {
        log::debug!("nativeForceSuspend()");
        Ok(blockers::force_suspend())
    });
    suspended.unwrap_or(false).into()
}

fn blockers(env: &mut JNIEnv) -> Result<MutexGuard<'static, Blockers>> {
    Blockers::get().or_else(|error| {
        env.throw_new("java/lang/IllegalStateException", error.to_string())?;
        Err(Error::JavaException)
    })
}

fn characters<'env, 'name, 'borrow>(
    env: &mut JNIEnv<'env>,
    name: &'borrow JString<'name>,
) -> Result<JavaStr<'env, 'name, 'borrow>> {
    if name.is_null() {
        env.throw_new("java/lang/NullPointerException", "a suspend blocker's name is null")?;
        return Err(Error::JavaException);
    }
    // SAFETY: the signatures in `table` have the JVM pass only a `java.lang.String`.
    unsafe { env.get_string_unchecked(name) }
}

/// Runs `body`. If it fails or panics, the result is `None` and an exception is pending.
pub(crate) fn guarded<T>(
    env: &mut JNIEnv,
    body: impl FnOnce(&mut JNIEnv) -> Result<T>,
) -> Option<T> {
    let message = match contained(|| body(env)) {
        Ok(value) => return Some(value),
        Err(message) => message,
    };
    if !env.exception_check().unwrap_or(true) {
        log::error!("{message}");
        // If even this fails, the JVM has an error of its own pending.
        let _ = env.throw_new("java/lang/IllegalStateException", message);
    }
    None
}

fn contained<T>(body: impl FnOnce() -> Result<T>) -> std::result::Result<T, String> {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(result) => result.map_err(|error| format!("libsuspend_jni: {error}")),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
            Err(format!("libsuspend_jni panicked: {}", text.unwrap_or("no message")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_message() {
        let line = line!();
        let formatted = contained::<()>(|| panic!("at {line}"));
        assert_eq!(formatted, Err(format!("libsuspend_jni panicked: at {line}")));
        let fixed = contained::<()>(|| panic!("fixed"));
        assert_eq!(fixed, Err("libsuspend_jni panicked: fixed".into()));
    }
}
