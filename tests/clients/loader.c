/* Binds the natives as Android does: from another library's JNI_OnLoad. */

#include <suspend_jni.h>

JNIEXPORT jint JNI_OnLoad(JavaVM* vm, void* reserved) {
    JNIEnv* env;
    (void)reserved;
    if ((*vm)->GetEnv(vm, (void**)&env, JNI_VERSION_1_6) != JNI_OK) return JNI_ERR;
    return register_suspend_jni(env) == 0 ? JNI_VERSION_1_6 : JNI_ERR;
}
