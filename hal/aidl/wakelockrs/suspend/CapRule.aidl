// SPDX-License-Identifier: Apache-2.0

package wakelockrs.suspend;

/** A hold-time cap. The first rule whose pattern matches a name applies. */
parcelable CapRule {
    /** "*" matches any text and "?" one character. */
    @utf8InCpp String pattern;
    long limitMillis;
    boolean dryRun;
}
