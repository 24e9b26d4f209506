// SPDX-License-Identifier: Apache-2.0

package android.system.suspend;

/** Travels as a byte. The service treats both values alike. */
@VintfStability
enum WakeLockType {
    PARTIAL = 0,
    FULL = 1,
}
