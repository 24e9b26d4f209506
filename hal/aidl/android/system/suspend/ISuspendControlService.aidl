// SPDX-License-Identifier: Apache-2.0

package android.system.suspend;

import android.system.suspend.ISuspendCallback;
import android.system.suspend.IWakelockCallback;

/** Subscriptions. Each lasts until its client dies. */
interface ISuspendControlService {
    boolean registerCallback(ISuspendCallback callback);
    boolean registerWakelockCallback(IWakelockCallback callback, @utf8InCpp String name);
}
