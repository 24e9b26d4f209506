/*
 * Every ioctl of /dev/wakelock, through the real header, as a 32-bit or 64-bit x86 program.
 * It uses no C library, so that building it needs no 32-bit one. Prints the first check to fail.
 */
#include <asm/unistd.h>
#include <linux/errno.h>
#include <linux/fcntl.h>
#include <linux/wakelock.h>

#ifdef __i386__
#define SETRESUID __NR_setresuid32
#else
#define SETRESUID __NR_setresuid
#endif

_Static_assert(sizeof(struct wakelock_source) == 136, "one layout for all callers");

static long sys(long number, long a, long b, long c)
{
#ifdef __i386__
	__asm__ volatile("int $0x80" : "+a"(number) : "b"(a), "c"(b), "d"(c) : "memory");
#else
	__asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
#endif
	return number;
}

#define CHECK(fact)							\
	do {								\
		if (!(fact)) {						\
			sys(__NR_write, 2, (long)#fact, sizeof(#fact) - 1); \
			sys(__NR_exit, 1, 0, 0);			\
		}							\
	} while (0)

#define ADDRESS(pointer) ((unsigned long)(pointer))
#define IOCTL(fd, command, argument) sys(__NR_ioctl, fd, command, ADDRESS(argument))
#define RESIZED(command, size) _IOC(_IOC_DIR(command), WAKELOCK_IOC_MAGIC, _IOC_NR(command), size)

static __u64 records[4096];
static struct wakelock_snapshot snapshot;
static const struct wakelock_source *last_found;
static struct wakelock_name name = { .length = 3 };
static struct wakelock_acquire forever, hour = { .timeout_ns = 3600000000000 };

static long open_device(int flags)
{
	long fd = sys(__NR_open, ADDRESS("/dev/wakelock"), flags, 0);

	CHECK(fd >= 0);
	return fd;
}

/* Counts the sources named "a b" that have all of `flags`. */
static int count(long fd, __u32 flags)
{
	const char *at = (const char *)records;
	int found = 0;

	snapshot.capacity = sizeof(records);
	snapshot.buffer = ADDRESS(records);
	CHECK(IOCTL(fd, WAKELOCK_IOC_SNAPSHOT, &snapshot) == 0);
	for (__u32 i = 0; i < snapshot.count; i++) {
		const struct wakelock_source *source = (const void *)at;
		const char *text = at + source->name_offset;

		CHECK(source->length % 8 == 0 && text[source->name_length] == 0);
		if (source->name_length == 3 && text[1] == ' ' && (source->flags & flags) == flags) {
			CHECK(source->layer == WAKELOCK_LAYER_DEVICE);
			last_found = source;
			found++;
		}
		at += source->length;
	}
	CHECK(at == (const char *)records + snapshot.length);
	return found;
}

static void check_naming(long fd, long reader)
{
	name.name = ADDRESS("a\nb");
	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == -EINVAL);
	name.name = 1;
	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == -EFAULT);
	name.name = ADDRESS("a b");
	name.length = 0;
	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == -EINVAL);
	name.length = WAKELOCK_NAME_MAX + 1;
	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == -EINVAL);
	name.length = 3;
	name.flags = 1;
	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == -EINVAL);
	name.flags = 0;
	CHECK(IOCTL(reader, WAKELOCK_IOC_SET_NAME, &name) == -EBADF);
	CHECK(IOCTL(fd, WAKELOCK_IOC_ACQUIRE, &forever) == -EINVAL);
	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == 0);
	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == -EBUSY);
}

static void check_refusals(long fd)
{
	static struct wakelock_acquire flagged = { .flags = 1 }, reserved = { .reserved = 1 };
	static struct wakelock_snapshot no_room, flagged_snapshot = { .flags = 1 };
	static __u64 newer[3];

	CHECK(IOCTL(fd, WAKELOCK_IOC_ACQUIRE, &flagged) == -EINVAL);
	CHECK(IOCTL(fd, WAKELOCK_IOC_ACQUIRE, &reserved) == -EINVAL);
	CHECK(IOCTL(fd, WAKELOCK_IOC_ACQUIRE, 0) == -EFAULT);
	CHECK(IOCTL(fd, WAKELOCK_IOC_RELEASE, 1) == -EINVAL);
	CHECK(IOCTL(fd, _IO(WAKELOCK_IOC_MAGIC, 99), 0) == -ENOTTY);
	CHECK(IOCTL(fd, WAKELOCK_IOC_SNAPSHOT, &flagged_snapshot) == -EINVAL);
	CHECK(IOCTL(fd, WAKELOCK_IOC_SNAPSHOT, &no_room) == -ERANGE);
	CHECK(count(fd, WAKELOCK_SOURCE_ACTIVE) == 0 && no_room.length == snapshot.length);

	CHECK(IOCTL(fd, RESIZED(WAKELOCK_IOC_ACQUIRE, 8), newer) == -EINVAL);
	CHECK(IOCTL(fd, RESIZED(WAKELOCK_IOC_ACQUIRE, sizeof(newer)), newer) == 0);
	newer[2] = 1;
	CHECK(IOCTL(fd, RESIZED(WAKELOCK_IOC_ACQUIRE, sizeof(newer)), newer) == -E2BIG);
}

static void check_independence(long first, long reader)
{
	const __u32 owned = WAKELOCK_SOURCE_OWNER | WAKELOCK_SOURCE_OWNER_ALIVE;
	long second = open_device(O_WRONLY), copy = sys(__NR_dup, first, 0, 0);
	long unlock = sys(__NR_open, ADDRESS("/sys/kernel/wakelock/wake_unlock"), O_WRONLY, 0);

	CHECK(IOCTL(second, WAKELOCK_IOC_SET_NAME, &name) == 0);
	CHECK(IOCTL(second, WAKELOCK_IOC_ACQUIRE, &hour) == 0);
	CHECK(count(reader, WAKELOCK_SOURCE_ACTIVE | owned) == 2);
	CHECK(count(reader, WAKELOCK_SOURCE_TIMED) == 1);
	CHECK(last_found->expires_in_ns > hour.timeout_ns / 2);
	CHECK(last_found->pid == sys(__NR_getpid, 0, 0, 0) && last_found->comm[0] == 'i');

	CHECK(sys(__NR_write, unlock, ADDRESS("a b"), 3) == -EINVAL);
	CHECK(IOCTL(second, WAKELOCK_IOC_RELEASE, 0) == 0);
	CHECK(IOCTL(second, WAKELOCK_IOC_RELEASE, 0) == 0);
	sys(__NR_close, second, 0, 0);
	sys(__NR_close, first, 0, 0);
	CHECK(count(reader, WAKELOCK_SOURCE_ACTIVE) == 1);
	sys(__NR_close, copy, 0, 0);
	CHECK(count(reader, WAKELOCK_SOURCE_ACTIVE) == 0);
}

static void check_reuse_and_permission(long reader)
{
	long fd = open_device(O_WRONLY), unnamed = open_device(O_WRONLY);

	CHECK(IOCTL(fd, WAKELOCK_IOC_SET_NAME, &name) == 0);
	CHECK(IOCTL(fd, WAKELOCK_IOC_ACQUIRE, &forever) == 0);
	CHECK(count(reader, 0) == 2);

	CHECK(sys(SETRESUID, 1000, 1000, 1000) == 0);
	CHECK(IOCTL(unnamed, WAKELOCK_IOC_SET_NAME, &name) == -EPERM);
	CHECK(IOCTL(fd, WAKELOCK_IOC_ACQUIRE, &forever) == -EPERM);
	CHECK(count(open_device(O_RDONLY), WAKELOCK_SOURCE_OWNER) == 0);
	CHECK(IOCTL(fd, WAKELOCK_IOC_RELEASE, 0) == 0);
}

__attribute__((force_align_arg_pointer)) void _start(void)
{
	long fd = open_device(O_RDWR), reader = open_device(O_RDONLY);

	check_naming(fd, reader);
	check_refusals(fd);
	check_independence(fd, reader);
	check_reuse_and_permission(reader);
	sys(__NR_exit, 0, 0, 0);
}
