// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

/** A client process. */
parcelable ClientInfo {
    int pid;
    int uid;
    /** Empty if it could not be read. */
    @utf8InCpp String command;
}
