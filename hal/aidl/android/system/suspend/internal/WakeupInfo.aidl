// SPDX-License-Identifier: Apache-2.0

package android.system.suspend.internal;

/** How often attempts ended with one set of reasons, joined by ";". */
parcelable WakeupInfo {
    @utf8InCpp String name;
    long count;
}
