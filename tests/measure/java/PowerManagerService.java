package com.android.server.power;

/** Times an acquire and a release through the JNI shim. */
final class PowerManagerService {
    private static final int ROUNDS = 5;
    private static final int PAIRS = 300;

    private PowerManagerService() {}

    private static native void nativeAcquireSuspendBlocker(String name);

    private static native void nativeReleaseSuspendBlocker(String name);

    public static void main(String[] args) {
        System.load("/usr/lib/libsuspend_jni.so");
        meanCostOfAPair();
        StringBuilder lines = new StringBuilder();
        for (int round = 0; round < ROUNDS; round++) {
            lines.append("jni_pair ").append(meanCostOfAPair()).append('\n');
        }
        System.out.print(lines);
    }

    private static long meanCostOfAPair() {
        long started = System.nanoTime();
        for (int pair = 0; pair < PAIRS; pair++) {
            nativeAcquireSuspendBlocker("measured");
            nativeReleaseSuspendBlocker("measured");
        }
        return (System.nanoTime() - started) / PAIRS;
    }
}
