#include "tests/lockstep/descriptors.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    FIRST_FD = 1 << 30 // no real descriptor is this high
};

struct watch {
    struct pollfd *watched;
    nfds_t count;
};

STAND_IN(poll);
STAND_IN(epoll_create1);
STAND_IN(pipe);
STAND_IN(read);
STAND_IN(recv);
STAND_IN(write);
STAND_IN(sendmsg);
STAND_IN(close);
ORIGINAL(read);
ORIGINAL(write);
ORIGINAL(close);
// What _FORTIFY_SOURCE makes of some calls.
int __wrap___poll_chk(struct pollfd *watched, nfds_t count, int timeout_ms, size_t room);

static GPtrArray *descriptors;

struct descriptor *descriptor_new(void)
{
    if (descriptors == NULL)
        descriptors = g_ptr_array_new();
    struct descriptor *descriptor = g_new(struct descriptor, 1);
    *descriptor =
        (struct descriptor){FIRST_FD + (int)descriptors->len, true, .input = g_byte_array_new()};
    g_ptr_array_add(descriptors, descriptor);
    return descriptor;
}

struct descriptor *descriptor_of(int fd)
{
    struct descriptor *descriptor = fd >= FIRST_FD ? descriptors->pdata[fd - FIRST_FD] : NULL;
    if (descriptor != NULL && !descriptor->is_open)
        ck_abort_msg("a descriptor is used after it was closed");
    return descriptor;
}

void descriptor_close(struct descriptor *descriptor)
{
    descriptor->is_open = false;
    if (descriptor->close != NULL)
        descriptor->close(descriptor);
}

unsigned descriptors_open(void)
{
    unsigned count = 0;
    for (guint i = 0; descriptors != NULL && i < descriptors->len; i++)
        count += ((struct descriptor *)descriptors->pdata[i])->is_open;
    return count;
}

static bool is_ready(const struct pollfd *watched)
{
    const struct descriptor *descriptor = descriptor_of(watched->fd);
    if (descriptor->is_ready != NULL)
        return descriptor->is_ready(descriptor);
    if (watched->events == POLLOUT)
        return descriptor->writable_at <= now();
    return descriptor->input->len > 0 || descriptor->has_hung_up;
}

static bool any_is_ready(void *context)
{
    const struct watch *watch = context;
    for (nfds_t i = 0; i < watch->count; i++)
        if (is_ready(&watch->watched[i]))
            return true;
    return false;
}

int __wrap_poll(struct pollfd *watched, nfds_t count, int timeout_ms)
{
    wait_until(timeout_ms < 0 ? FOR_EVER : now() + MS(timeout_ms), any_is_ready,
               &(struct watch){watched, count});
    int ready = 0;
    for (nfds_t i = 0; i < count; i++) {
        watched[i].revents = (short)(is_ready(&watched[i]) ? watched[i].events : 0);
        ready += watched[i].revents != 0;
    }
    return ready;
}

int __wrap___poll_chk(struct pollfd *watched, nfds_t count, int timeout_ms, size_t room)
{
    (void)room;
    return __wrap_poll(watched, count, timeout_ms);
}

// Nothing is suspended here, and the driver makes do with poll().
int __wrap_epoll_create1(int flags)
{
    (void)flags;
    errno = ENOSYS;
    return -1;
}

static void write_to_pipe(struct descriptor *descriptor, const void *data, size_t size)
{
    g_byte_array_append(descriptor->context, data, (guint)size);
}

int __wrap_pipe(int ends[2])
{
    const struct descriptor *reading = descriptor_new();
    struct descriptor *writing = descriptor_new();
    writing->write = write_to_pipe;
    writing->context = reading->input;
    ends[0] = reading->fd;
    ends[1] = writing->fd;
    return 0;
}

ssize_t __wrap_read(int fd, void *data, size_t size)
{
    struct descriptor *descriptor = descriptor_of(fd);
    if (descriptor == NULL)
        return __real_read(fd, data, size);
    guint count = (guint)MIN(size, descriptor->input->len);
    if (count == 0) {
        errno = EAGAIN;
        return descriptor->has_hung_up ? 0 : -1;
    }
    memcpy(data, descriptor->input->data, count);
    g_byte_array_remove_range(descriptor->input, 0, count);
    return count;
}

ssize_t __wrap_recv(int fd, void *data, size_t size, int flags)
{
    (void)flags;
    return __wrap_read(fd, data, size);
}

ssize_t __wrap_write(int fd, const void *data, size_t size)
{
    struct descriptor *descriptor = descriptor_of(fd);
    if (descriptor == NULL)
        return __real_write(fd, data, size);
    errno = EPIPE;
    if (descriptor->has_hung_up)
        return -1;
    descriptor->write(descriptor, data, size);
    return (ssize_t)size;
}

ssize_t __wrap_sendmsg(int fd, const struct msghdr *message, int flags)
{
    (void)flags;
    g_autoptr(GByteArray) joined = g_byte_array_new();
    for (size_t i = 0; i < message->msg_iovlen; i++)
        g_byte_array_append(joined, message->msg_iov[i].iov_base,
                            (guint)message->msg_iov[i].iov_len);
    return __wrap_write(fd, joined->data, joined->len);
}

int __wrap_close(int fd)
{
    struct descriptor *descriptor = descriptor_of(fd);
    if (descriptor == NULL)
        return __real_close(fd);
    descriptor_close(descriptor);
    return 0;
}
