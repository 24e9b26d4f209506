/* SPDX-License-Identifier: Apache-2.0 */

/*
 * A planted bug. Preloaded into the HAL, it leaks memory, a descriptor, a
 * thread and a wakeup source at each attempt.
 */

#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/wakelock.h>

enum { LEAKED_BYTES = 1024 * 1024 };

static void* idle(void* unused) {
    for (;;) pause();
    return unused;
}

static void leak(void) {
    static void* volatile memory;
    memory = memset(malloc(LEAKED_BYTES), 1, LEAKED_BYTES);
    (void)memory;

    pthread_t thread;
    pthread_create(&thread, NULL, idle, NULL);

    struct wakelock_name name = {.length = 6, .name = (uintptr_t) "leaked"};
    /* By another path, or it would pass for one that the HAL keeps for reuse. */
    ioctl(open("/dev/alias", O_RDWR), WAKELOCK_IOC_SET_NAME, &name);
}

ssize_t pwrite64(int fd, const void* bytes, size_t length, off64_t offset) {
    if (length == 3 && memcmp(bytes, "mem", 3) == 0) leak();
    return syscall(SYS_pwrite64, fd, bytes, length, offset);
}
