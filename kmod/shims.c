// SPDX-License-Identifier: GPL-2.0
/*
 * The macros, inline functions and bit fields that Rust cannot reach, one
 * function each. No decision is made here. sys/shims.rs declares them.
 */

#include <linux/cred.h>
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/jiffies.h>
#include <linux/kobject.h>
#include <linux/miscdevice.h>
#include <linux/moduleparam.h>
#include <linux/pid.h>
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

/* Rust is the only caller, so there is no header to hold the prototypes. */
#define SHIM(type, name, ...)				\
	type rust_wakelock_##name(__VA_ARGS__);		\
	type rust_wakelock_##name(__VA_ARGS__)

#define PARAMETER(name, c_type, type, value, description)	\
	static c_type name = value;				\
	module_param(name, type, 0644);				\
	MODULE_PARM_DESC(name, description);			\
	SHIM(c_type, name, void) { return READ_ONCE(name); }

PARAMETER(debug, bool, bool, false, "Log each lock and unlock")
PARAMETER(max_names, unsigned int, uint, 4096,
	  "Most names in wake_lock and wake_unlock (at most 30000; 0 means that)")
PARAMETER(max_device_locks, unsigned int, uint, 16384,
	  "Most locks in /dev/wakelock (at most 30000; 0 means that)")
PARAMETER(idle_seconds, unsigned int, uint, 300,
	  "Forget a name that has been idle this long (0: never)")

SHIM(unsigned long, source_lock, struct wakeup_source *ws)
{
	unsigned long flags;

	spin_lock_irqsave(&ws->lock, flags);
	return flags;
}

SHIM(void, source_unlock, struct wakeup_source *ws, unsigned long flags)
{
	spin_unlock_irqrestore(&ws->lock, flags);
}

SHIM(bool, source_active, const struct wakeup_source *ws)
{
	return data_race(!!ws->active);
}

SHIM(bool, source_autosleep, const struct wakeup_source *ws)
{
	return ws->autosleep_enabled;
}

SHIM(unsigned long, jiffies, void)
{
	return jiffies;
}

SHIM(void, udelay, unsigned long microseconds)
{
	udelay(microseconds);
}

SHIM(struct pid *, current_tgid, void)
{
	return task_tgid(current);
}

SHIM(kuid_t, current_euid, void)
{
	return current_euid();
}

SHIM(uid_t, uid_for_current, kuid_t uid)
{
	return from_kuid_munged(current_user_ns(), uid);
}

SHIM(void, current_comm, char *comm)
{
	data_race(memcpy(comm, current->group_leader->comm, 16));
}

SHIM(bool, capable_noaudit, int capability)
{
	return ns_capable_noaudit(&init_user_ns, capability);
}

SHIM(void, get_pid, struct pid *pid)
{
	get_pid(pid);
}

SHIM(void, rcu_read_lock, void)
{
	rcu_read_lock();
}

SHIM(void, rcu_read_unlock, void)
{
	rcu_read_unlock();
}

SHIM(int, live_threads, struct task_struct *task)
{
	return atomic_read(&task->signal->live);
}

SHIM(unsigned long, copy_from_user, void *to, unsigned long from, unsigned long n)
{
	return copy_from_user(to, (const void __user *)from, n);
}

SHIM(unsigned long, copy_to_user, unsigned long to, const void *from, unsigned long n)
{
	return copy_to_user((void __user *)to, from, n);
}

SHIM(struct kernfs_node *, kernfs_find_and_get, struct kernfs_node *dir, const char *name)
{
	return kernfs_find_and_get(dir, name);
}

SHIM(int, sysfs_create_file, struct kobject *dir, struct kobj_attribute *attr,
     const char *name, typeof(attr->show) show, typeof(attr->store) store)
{
	*attr = (struct kobj_attribute){ .attr = { .name = name, .mode = 0644 } };
	attr->show = show;
	attr->store = store;
	sysfs_attr_init(&attr->attr);
	return sysfs_create_file(dir, &attr->attr);
}

SHIM(void, sysfs_remove_file, struct kobject *dir, struct kobj_attribute *attr)
{
	sysfs_remove_file(dir, &attr->attr);
}

/* 6.12's bindings lack this structure, so Rust only sets room aside for it. */
static_assert(sizeof(struct miscdevice) <= sizeof(u64[16]));

/* Before Rust 1.83, a constant cannot point to THIS_MODULE. */
static struct file_operations fops __ro_after_init = {
	.owner = THIS_MODULE,
	.compat_ioctl = compat_ptr_ioctl,
};

SHIM(int, misc_register, struct miscdevice *misc, const char *name, umode_t mode,
     typeof(fops.open) open, typeof(fops.release) release, typeof(fops.read) read,
     typeof(fops.unlocked_ioctl) ioctl)
{
	if (fops.open)
		return -EBUSY;
	fops.open = open;
	fops.release = release;
	fops.read = read;
	fops.unlocked_ioctl = ioctl;
	*misc = (struct miscdevice){
		.minor = MISC_DYNAMIC_MINOR, .name = name, .mode = mode, .fops = &fops,
	};
	return misc_register(misc);
}

SHIM(void, misc_deregister, struct miscdevice *misc)
{
	misc_deregister(misc);
}

SHIM(bool, file_is_writable, const struct file *file)
{
	return file->f_mode & FMODE_WRITE;
}

SHIM(void, init_work, struct work_struct *work, work_func_t run)
{
	INIT_WORK(work, run);
}

SHIM(void, schedule_work, struct work_struct *work)
{
	schedule_work(work);
}
