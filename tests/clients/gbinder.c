/*
 * A client on libgbinder, which shares no code with the project: codes and parcels are spelled
 * out as Android defines them. Each line of input is one call.
 */

#include <gbinder.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ACQUIRE_WAKE_LOCK = 1, RELEASE = 1, GET_WAKE_LOCK_STATS = 3, GET_VERSION = 16777215 };

#define CHECK(condition) ((condition) ? (void)0 : give_up(#condition))

static void give_up(const char* condition) {
    fprintf(stderr, "failed: %s\n", condition);
    exit(1);
}

static gint32 int32(GBinderReader* reader) {
    gint32 value;
    CHECK(gbinder_reader_read_int32(reader, &value));
    return value;
}

static gint64 int64(GBinderReader* reader) {
    gint64 value;
    CHECK(gbinder_reader_read_int64(reader, &value));
    return value;
}

static GBinderClient* find(GBinderServiceManager* manager, const char* name, const char* type) {
    GBinderRemoteObject* service = gbinder_servicemanager_get_service_sync(manager, name, NULL);
    CHECK(service);
    return gbinder_client_new(service, type);
}

/* Leaves `reader` after the reply's status. */
static GBinderRemoteReply* call(GBinderClient* client, guint32 code, GBinderLocalRequest* request,
                                GBinderReader* reader) {
    GBinderRemoteReply* reply = gbinder_client_transact_sync_reply(client, code, request, NULL);
    CHECK(reply);
    gbinder_remote_reply_init_reader(reply, reader);
    CHECK(int32(reader) == 0);
    return reply;
}

static GBinderClient* acquire(GBinderClient* hal, const char* name) {
    GBinderReader reader;
    GBinderLocalRequest* request = gbinder_client_new_request(hal);
    gbinder_local_request_append_int32(request, 0);
    gbinder_local_request_append_string16(request, name);
    GBinderRemoteReply* reply = call(hal, ACQUIRE_WAKE_LOCK, request, &reader);
    GBinderRemoteObject* lock = gbinder_reader_read_object(&reader);
    CHECK(lock);
    gbinder_remote_reply_unref(reply);
    gbinder_local_request_unref(request);
    return gbinder_client_new(lock, "android.system.suspend.IWakeLock");
}

/* Reads every row to its end, and prints the HAL's own row for `wanted`. */
static void print_row(GBinderClient* internal, const char* wanted) {
    GBinderReader reader;
    GBinderRemoteReply* reply = call(internal, GET_WAKE_LOCK_STATS, NULL, &reader);
    int kernel_rows = 0;
    for (gint32 rows = int32(&reader); rows > 0; rows--) {
        CHECK(int32(&reader) == 1);
        gsize start = gbinder_reader_bytes_read(&reader);
        gsize size = int32(&reader);
        char* name = gbinder_reader_read_string16(&reader);
        gint64 count = int64(&reader);
        int64(&reader); /* lastChange */
        int64(&reader); /* maxTime */
        gint64 total = int64(&reader);
        gint32 active = int32(&reader);
        int64(&reader); /* activeTime */
        gint32 kernel = int32(&reader);
        gint32 pid = int32(&reader);
        for (int kernel_only = 0; kernel_only < 4; kernel_only++) int64(&reader);
        CHECK(name && gbinder_reader_bytes_read(&reader) - start == size);
        kernel_rows += kernel;
        if (!kernel && !strcmp(name, wanted)) {
            printf("active=%d count=%" PRId64 " pid=%d over_1s=%d", active, count, pid, total >= 1000);
        }
        g_free(name);
    }
    CHECK(gbinder_reader_at_end(&reader) && kernel_rows > 0);
    putchar('\n');
    gbinder_remote_reply_unref(reply);
}

int main(void) {
    GBinderServiceManager* manager = gbinder_servicemanager_new2("/dev/binder", "aidl6", "aidl3");
    CHECK(manager);
    GBinderClient* hal = find(manager, "android.system.suspend.ISystemSuspend/default",
                              "android.system.suspend.ISystemSuspend");
    GBinderClient* internal = find(manager, "suspend_control_internal",
                                   "android.system.suspend.internal.ISuspendControlServiceInternal");
    GBinderClient* lock = NULL;
    char line[256];
    setvbuf(stdout, NULL, _IOLBF, 0);
    while (fgets(line, sizeof line, stdin)) {
        const char* command = strtok(line, " \n");
        const char* name = strtok(NULL, "\n");
        if (!strcmp(command, "acquire")) {
            lock = acquire(hal, name);
            puts("ok");
        } else if (!strcmp(command, "release")) {
            /* The object is kept, so that it is the call that releases. */
            CHECK(gbinder_client_transact_sync_oneway(lock, RELEASE, NULL) == 0);
            puts("ok");
        } else if (!strcmp(command, "version")) {
            GBinderReader reader;
            GBinderRemoteReply* reply = call(hal, GET_VERSION, NULL, &reader);
            printf("%d\n", int32(&reader));
            gbinder_remote_reply_unref(reply);
        } else {
            print_row(internal, name);
        }
    }
    return 0;
}
