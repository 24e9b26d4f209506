package com.android.server.power;

import java.io.IOException;

/** Declares two of the four natives, and one that is not the shim's. Passes them odd names. */
public final class PowerManagerService {
    private static native void nativeInit();

    private static native void nativeReleaseSuspendBlocker(String name);

    private static native void nativeAcquireSuspendBlocker(String name);

    private PowerManagerService() {}

    public static void main(String[] args) throws IOException {
        System.loadLibrary(args[0]);
        report(PowerManagerService::nativeInit);
        report(() -> nativeAcquireSuspendBlocker(null));
        report(() -> nativeReleaseSuspendBlocker(null));

        nativeReleaseSuspendBlocker("never held");
        nativeAcquireSuspendBlocker("twice");
        nativeAcquireSuspendBlocker("twice");
        nativeReleaseSuspendBlocker("twice");
        nativeAcquireSuspendBlocker("");
        nativeAcquireSuspendBlocker("nul\0 moon\ud83c\udf19");
        // Neither is valid Unicode, and they are two locks all the same.
        nativeAcquireSuspendBlocker("half\ud800");
        nativeAcquireSuspendBlocker("half\ud801");
        nativeReleaseSuspendBlocker("half\ud801");
        // More than Binder can carry.
        nativeAcquireSuspendBlocker("x".repeat(2_000_000));
        System.out.println("ready");
        System.in.read();
    }

    private static void report(Runnable call) {
        try {
            call.run();
            System.out.println("returned");
        } catch (NullPointerException | UnsatisfiedLinkError thrown) {
            System.out.println(thrown.getClass().getSimpleName());
        }
    }
}
