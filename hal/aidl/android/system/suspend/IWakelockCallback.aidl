// SPDX-License-Identifier: Apache-2.0

package android.system.suspend;

/** Hears every acquire and release of one name. */
interface IWakelockCallback {
    oneway void notifyAcquired();
    oneway void notifyReleased();
}
