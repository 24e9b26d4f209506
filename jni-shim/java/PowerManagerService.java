package com.android.server.power;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;

/**
 * Stands in for Android's class of this name in the demo and the boot tests. Each line of input
 * calls one native, and is answered with one line.
 */
public final class PowerManagerService {
    private static native void nativeAcquireSuspendBlocker(String name);

    private static native void nativeReleaseSuspendBlocker(String name);

    private static native void nativeSetAutoSuspend(boolean enable);

    private static native boolean nativeForceSuspend();

    private PowerManagerService() {}

    public static void main(String[] args) throws IOException {
        System.loadLibrary("suspend_jni");
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = input.readLine()) != null; ) {
            String[] words = line.split(" ", 2);
            System.out.println(call(words[0], words.length > 1 ? words[1] : ""));
        }
    }

    private static String call(String command, String argument) {
        switch (command) {
            case "acquire" -> nativeAcquireSuspendBlocker(argument);
            case "release" -> nativeReleaseSuspendBlocker(argument);
            case "autosuspend" -> nativeSetAutoSuspend(Boolean.parseBoolean(argument));
            case "force" -> {
                return nativeForceSuspend() ? "ok" : "failed";
            }
            default -> {
                return "unknown command; use acquire, release, autosuspend or force";
            }
        }
        return "ok";
    }
}
