/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * /dev/wakelock: wake locks that end with their file descriptor, and every
 * wakeup source in one call. See Documentation/ABI/testing/dev-wakelock.
 *
 * Each structure has one layout for 32-bit and 64-bit callers, and only grows
 * at its end. The size travels in the ioctl number: the kernel accepts a longer
 * structure if the bytes it does not know are zero (E2BIG otherwise). Unknown
 * flags and non-zero reserved fields get EINVAL.
 */
#ifndef _UAPI_LINUX_WAKELOCK_H
#define _UAPI_LINUX_WAKELOCK_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define WAKELOCK_NAME_MAX 4096

struct wakelock_name {
	__u32 flags;		/* none yet */
	__u32 length;		/* 1 to WAKELOCK_NAME_MAX, without a NUL */
	__aligned_u64 name;	/* pointer to the bytes; no ASCII control characters */
};

struct wakelock_acquire {
	__u32 flags;		/* none yet */
	__u32 reserved;
	__aligned_u64 timeout_ns; /* 0: until released */
};

struct wakelock_snapshot {
	__u32 flags;		/* in: none yet */
	__u32 capacity;		/* in: bytes at buffer */
	__aligned_u64 buffer;	/* in: pointer to room for the records */
	__u32 length;		/* out: bytes used or, with ERANGE, needed */
	__u32 count;		/* out: records */
	__aligned_u64 now_ns;	/* out: CLOCK_MONOTONIC when the walk began */
};

/* wakelock_source.layer */
#define WAKELOCK_LAYER_UNKNOWN	0	/* a driver's, or a lock of the C driver */
#define WAKELOCK_LAYER_DRIVER	1
#define WAKELOCK_LAYER_SYSFS	2
#define WAKELOCK_LAYER_DEVICE	3

/* wakelock_source.flags; ignore those you do not know */
#define WAKELOCK_SOURCE_ACTIVE		(1U << 0)
#define WAKELOCK_SOURCE_TIMED		(1U << 1) /* expires_in_ns is valid */
#define WAKELOCK_SOURCE_OWNER		(1U << 2) /* pid, uid and comm are valid */
#define WAKELOCK_SOURCE_OWNER_ALIVE	(1U << 3)

/* One record of a snapshot. Its name follows it, with a NUL. */
struct wakelock_source {
	__u32 length;		/* bytes to the next record; a multiple of 8 */
	__u32 name_offset;	/* from the start of this record */
	__u32 name_length;
	__u32 id;		/* N of /sys/class/wakeup/wakeupN */
	__u32 layer;
	__u32 flags;
	__u32 pid;
	__u32 uid;
	__u8 comm[16];
	__aligned_u64 active_count;
	__aligned_u64 event_count;
	__aligned_u64 wakeup_count;
	__aligned_u64 expire_count;
	__aligned_u64 relax_count;
	__aligned_u64 active_time_ns;
	__aligned_u64 total_time_ns;
	__aligned_u64 max_time_ns;
	__aligned_u64 last_change_ns;
	__aligned_u64 prevent_suspend_time_ns;
	__aligned_u64 expires_in_ns;
};

#define WAKELOCK_IOC_MAGIC	0xBD

#define WAKELOCK_IOC_SET_NAME	_IOW(WAKELOCK_IOC_MAGIC, 1, struct wakelock_name)
#define WAKELOCK_IOC_ACQUIRE	_IOW(WAKELOCK_IOC_MAGIC, 2, struct wakelock_acquire)
#define WAKELOCK_IOC_RELEASE	_IO(WAKELOCK_IOC_MAGIC, 3) /* the argument must be 0 */
#define WAKELOCK_IOC_SNAPSHOT	_IOWR(WAKELOCK_IOC_MAGIC, 4, struct wakelock_snapshot)

#endif /* _UAPI_LINUX_WAKELOCK_H */
