// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

/** One autosuspend attempt. */
parcelable Attempt {
    /** When it ended, by CLOCK_BOOTTIME. */
    long boottimeMillis;
    boolean success;
    /** The kernel's error; empty after a success. */
    @utf8InCpp String error;
    long asleepMillis;
    @utf8InCpp String[] reasons;
}
