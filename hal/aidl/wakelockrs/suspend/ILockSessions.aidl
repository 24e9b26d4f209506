// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

import wakelockrs.suspend.ILockSession;

/** The Binder extension of ISystemSuspend: locks that need no Binder object each. */
interface ILockSessions {
    ILockSession open();
}
