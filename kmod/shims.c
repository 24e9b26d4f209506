// SPDX-License-Identifier: GPL-2.0
/*
 * The macros, inline functions and structures that Rust cannot reach in Linux
 * 6.12. No decision is made here. sys/shims.rs declares these for Rust.
 */

/* Linux 6.15 renamed this field of struct kernfs_node, and vendors backport. */
#define __parent parent
#include <linux/kernfs.h>
#undef __parent

#include <linux/cred.h>
#include <linux/device.h>
#include <linux/miscdevice.h>
#include <linux/moduleparam.h>
#include <linux/sched/signal.h>

/* Rust is the only caller, so there is no header to hold the prototypes. */
__diag_ignore_all("-Wmissing-declarations", "called from Rust");
__diag_ignore_all("-Wmissing-prototypes", "called from Rust");

#define PARAMETER(name, c_type, type, value, description)		\
	c_type rust_wakelock_##name = value;				\
	module_param_named(name, rust_wakelock_##name, type, 0644);	\
	MODULE_PARM_DESC(name, description)

PARAMETER(debug, bool, bool, false, "Log each lock and unlock");
PARAMETER(max_names, unsigned int, uint, 4096,
	  "Most names in wake_lock and wake_unlock (at most 30000; 0 means that)");
PARAMETER(max_device_locks, unsigned int, uint, 16384,
	  "Most locks in /dev/wakelock (at most 30000; 0 means that)");
PARAMETER(idle_seconds, unsigned int, uint, 300,
	  "Forget a name that has been idle this long (0: never)");

extern const struct kernel_param_ops rust_wakelock_timeouts_ops;
DEFINE_SPINLOCK(rust_wakelock_timeouts_lock);
module_param_cb(timeouts, &rust_wakelock_timeouts_ops, NULL, 0644);
MODULE_PARM_DESC(timeouts, "NAME:MILLISECONDS,... for locks written to wake_lock with no timeout");

extern const struct file_operations rust_wakelock_fops;
static struct miscdevice device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "wakelock",
	.mode = 0644,
	.fops = &rust_wakelock_fops,
};

int rust_wakelock_misc_register(void)
{
	return misc_register(&device);
}

void rust_wakelock_misc_deregister(void)
{
	misc_deregister(&device);
}

bool rust_wakelock_file_is_writable(const struct file *file)
{
	return file->f_mode & FMODE_WRITE;
}

int rust_wakelock_sysfs_create_file(struct kobject *dir, struct kobj_attribute *attr,
				    const char *name, typeof(attr->show) show,
				    typeof(attr->store) store)
{
	*attr = (struct kobj_attribute){ .attr = { .name = name, .mode = 0644 } };
	attr->show = show;
	attr->store = store;
	sysfs_attr_init(&attr->attr);
	return sysfs_create_file(dir, &attr->attr);
}

#if defined(MODULE) && !defined(CONFIG_PM_WAKELOCKS)
struct kernfs_node *rust_wakelock_sysfs_root(void)
{
	/* /sys/kernel never moves, so its parent needs no RCU. */
	return (struct kernfs_node __force *)kernel_kobj->sd->parent;
}
#endif

unsigned long rust_wakelock_source_lock(struct wakeup_source *ws, bool *active, bool *autosleep)
{
	unsigned long flags;

	spin_lock_irqsave(&ws->lock, flags);
	*active = ws->active;
	*autosleep = ws->autosleep_enabled;
	return flags;
}

void rust_wakelock_source_unlock(struct wakeup_source *ws, unsigned long flags)
{
	spin_unlock_irqrestore(&ws->lock, flags);
}

bool rust_wakelock_source_active(const struct wakeup_source *ws)
{
	/* The answer could be stale by the time it is used, even under the lock. */
	return data_race(!!ws->active);
}

struct pid *rust_wakelock_current_process(kuid_t *euid, char *comm)
{
	static_assert(TASK_COMM_LEN >= 16);
	/* A rename may tear the name, which is only shown. */
	data_race(memcpy(comm, current->group_leader->comm, 16));
	comm[15] = '\0';
	*euid = current_euid();
	return task_tgid(current);
}

uid_t rust_wakelock_uid_for_current(kuid_t uid)
{
	return from_kuid_munged(current_user_ns(), uid);
}

void rust_wakelock_get_pid(struct pid *pid)
{
	get_pid(pid);
}

bool rust_wakelock_has_live_threads(struct pid *pid)
{
	struct task_struct *task;

	guard(rcu)();
	task = pid_task(pid, PIDTYPE_TGID);
	return task && atomic_read(&task->signal->live);
}

void rust_wakelock_cond_resched(void)
{
	cond_resched();
}
