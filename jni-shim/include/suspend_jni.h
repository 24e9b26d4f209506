/* SPDX-License-Identifier: Apache-2.0 */

#ifndef WAKELOCK_RS_SUSPEND_JNI_H
#define WAKELOCK_RS_SUSPEND_JNI_H

#include <jni.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Binds those of nativeAcquireSuspendBlocker, nativeReleaseSuspendBlocker,
 * nativeSetAutoSuspend and nativeForceSuspend that
 * com.android.server.power.PowerManagerService declares, in place of any
 * earlier binding. System.loadLibrary("suspend_jni") does this by itself; a
 * loader that links the library calls it after its own registration.
 *
 * Returns 0, or -1 with an exception pending if the class cannot be found.
 */
int register_suspend_jni(JNIEnv* env);

#ifdef __cplusplus
}
#endif

#endif
