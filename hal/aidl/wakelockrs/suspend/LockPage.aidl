// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

import wakelockrs.suspend.LockDetail;

/** Part of the lock table. */
parcelable LockPage {
    LockDetail[] locks;
    /** The cursor of the next page, or 0 after the last. */
    int next;
}
