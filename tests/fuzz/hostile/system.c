#include "tests/fuzz/hostile/system.h"

#include <errno.h>
#include <setjmp.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "protocol/ccid_serial.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/hostile/reader.h"
#include "transport/tty.h"

enum {
    US_PER_MS = 1000,
    US_PER_S = 1000000,
    LONGEST_CALL_S = 3600,
    ROUND_US = 200000,
};

bool host_awaits_monitor;
static int64_t now_us = US_PER_S;
static int64_t watch_started_us;

static struct {
    void *(*run)(void *context);
    void *context;
    unsigned rounds;
    jmp_buf asleep;
} monitor;

// fuzz.mk puts each of these in the place of the C library's.
__typeof__(clock_gettime) stand_in_clock_gettime;
__typeof__(poll) stand_in_poll;
__typeof__(epoll_create1) stand_in_epoll_create1;
__typeof__(read) stand_in_read;
__typeof__(write) stand_in_write;
__typeof__(pthread_create) stand_in_pthread_create;
__typeof__(pthread_join) stand_in_pthread_join;
__typeof__(pthread_cond_timedwait) stand_in_pthread_cond_timedwait;
__typeof__(socket) stand_in_socket;
__typeof__(sendmsg) stand_in_sendmsg;
__typeof__(recv) stand_in_recv;
int stand_in_connect(int fd, const struct sockaddr *address, socklen_t size);

void start_watch(void)
{
    watch_started_us = now_us;
}

static void pass_time(int64_t us)
{
    now_us += us;
    assert(now_us - watch_started_us < (int64_t)LONGEST_CALL_S * US_PER_S);
}

int stand_in_clock_gettime(clockid_t clock, struct timespec *time)
{
    (void)clock;
    pass_time(1);
    *time = (struct timespec){now_us / US_PER_S, now_us % US_PER_S * 1000};
    return 0;
}

int stand_in_pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                                    const struct timespec *until)
{
    (void)condition;
    int64_t until_us = until->tv_sec * US_PER_S + until->tv_nsec / 1000 + 1;
    if (host_awaits_monitor) {
        host_awaits_monitor = false;
        pthread_mutex_unlock(mutex);
        run_monitor(1);
        pthread_mutex_lock(mutex);
        host_awaits_monitor = true;
        until_us = until_us < now_us + ROUND_US ? until_us : now_us + ROUND_US;
    }
    pass_time(until_us > now_us ? until_us - now_us : 0);
    return ETIMEDOUT;
}

// Nothing is suspended here, and the driver makes do with poll().
int stand_in_epoll_create1(int flags)
{
    (void)flags;
    errno = ENOSYS;
    return -1;
}

int stand_in_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                            void *(*run)(void *), void *context)
{
    (void)attributes;
    assert(monitor.run == NULL);
    *thread = 0;
    monitor.run = run;
    monitor.context = context;
    return 0;
}

int stand_in_pthread_join(pthread_t thread, void **result)
{
    (void)thread;
    (void)result;
    monitor.run(monitor.context); // it has been told to end, so it must return
    monitor.run = NULL;
    return 0;
}

// The thread holds nothing while it sleeps, so it can be left there and started anew.
void run_monitor(unsigned rounds)
{
    monitor.rounds = rounds;
    if (monitor.run != NULL && setjmp(monitor.asleep) == 0)
        monitor.run(monitor.context);
}

static bool link_is_ready(void)
{
    if (hostile.model->usb_product != 0)
        return usb_has_events();
    return hostile.replies.transfers.size > 0 || hostile.breakage != 0;
}

int stand_in_poll(struct pollfd *watched, nfds_t count, int timeout_ms)
{
    int ready = 0;
    // Only the monitor watches its pipe first.
    bool is_monitor_asleep = count > 0 && watched[0].fd != LINK_FD;
    for (nfds_t i = 0; i < count; i++) {
        watched[i].revents = watched[i].fd == LINK_FD && link_is_ready() ? POLLIN : 0;
        ready += watched[i].revents != 0;
    }
    if (is_monitor_asleep && (--monitor.rounds == 0 || (ready == 0 && timeout_ms < 0)))
        longjmp(monitor.asleep, 1);
    if (ready == 0) {
        assert(timeout_ms >= 0); // nothing would ever end this wait
        pass_time((int64_t)timeout_ms * US_PER_MS);
    }
    if (is_monitor_asleep)
        start_watch();
    return ready;
}

ssize_t stand_in_read(int fd, void *data, size_t size)
{
    if (fd != LINK_FD)
        return read(fd, data, size);
    assert(size > 0); // its result would look like a hang-up
    if (hostile.breakage != 0)
        return 0;
    struct buffer input = buffer_on(data, size);
    if (hostile.replies.transfers.size > 0)
        outbox_take(&hostile.replies, &input);
    errno = EAGAIN;
    return input.size > 0 ? (ssize_t)input.size : -1;
}

ssize_t stand_in_write(int fd, const void *data, size_t size)
{
    if (fd != LINK_FD)
        return write(fd, data, size);
    if (hostile.breakage != 0) {
        errno = EIO;
        return -1;
    }
    hostile_hear(bytes_of(data, size));
    return (ssize_t)size;
}

int stand_in_socket(int family, int type, int protocol)
{
    (void)family;
    (void)type;
    (void)protocol;
    return LINK_FD;
}

int stand_in_connect(int fd, const struct sockaddr *address, socklen_t size)
{
    assert(fd == LINK_FD && address != NULL && size > 0);
    hostile_connect();
    return 0;
}

ssize_t stand_in_sendmsg(int fd, const struct msghdr *message, int flags)
{
    static uint8_t storage[CCID_SERIAL_MAX_FRAME];
    struct buffer frame = buffer_on(storage, sizeof storage);
    assert(flags & MSG_NOSIGNAL); // SIGPIPE would end pcscd
    for (size_t i = 0; i < message->msg_iovlen; i++)
        put_bytes(&frame, bytes_of(message->msg_iov[i].iov_base, message->msg_iov[i].iov_len));
    return stand_in_write(fd, frame.data, frame.size);
}

// The first of the reader's traits is the size of its segments.
ssize_t stand_in_recv(int fd, void *data, size_t size, int flags)
{
    assert(fd == LINK_FD && flags == 0 && size > 0);
    if (hostile.breakage != 0)
        return 0;
    size_t segment_size = hostile.traits.size > 0 ? hostile.traits.data[0] : 0;
    struct buffer input =
        buffer_on(data, segment_size > 0 && segment_size < size ? segment_size : size);
    outbox_take_stream(&hostile.replies, &input);
    errno = EAGAIN;
    return input.size > 0 ? (ssize_t)input.size : -1;
}

// These three take the place of transport/tty.c. ASan tells if a port is not closed exactly once.
int tty_open(struct tty *tty, const char *path)
{
    (void)path;
    hostile.breakage = 0;
    *tty = (struct tty){.fd = LINK_FD, .hardware = malloc(1)};
    return 0;
}

void tty_close(struct tty *tty)
{
    free(tty->hardware);
}

bool tty_configure(struct tty *tty, struct line_settings settings)
{
    assert(tty->fd == LINK_FD && settings.baud > 0);
    buffer_clear(&hostile.replies.transfers);
    return true;
}
