#include "support/suspension.h"

#ifdef __linux__

#include <errno.h>
#include <sys/epoll.h>
#include <unistd.h>

// signal(7): after a stop, the kernel resumes poll(), and fails epoll_wait() with EINTR. The
// driver's threads block every signal, so nothing else does that. Returns how long poll() is left
// to wait.
static struct deadline sleep_in_epoll(const struct pollfd *watched, nfds_t count,
                                      struct deadline deadline, bool *was_stopped)
{
    int epoll = epoll_create1(EPOLL_CLOEXEC);
    bool is_usable = epoll >= 0;
    for (nfds_t i = 0; i < count && is_usable; i++) {
        struct epoll_event event = {.events = (uint16_t)watched[i].events};
        is_usable = epoll_ctl(epoll, EPOLL_CTL_ADD, watched[i].fd, &event) == 0;
    }
    *was_stopped =
        is_usable &&
        epoll_wait(epoll, &(struct epoll_event){0}, 1, deadline_remaining_ms(deadline)) < 0 &&
        errno == EINTR;
    if (epoll >= 0)
        close(epoll);
    return is_usable ? DEADLINE_NOW : deadline;
}

#endif

bool poll_for_suspension(struct pollfd *watched, nfds_t count, struct deadline deadline)
{
    bool was_stopped = false;
#ifdef __linux__
    deadline = sleep_in_epoll(watched, count, deadline, &was_stopped);
#endif
    poll(watched, count, deadline_remaining_ms(deadline));
    return was_stopped;
}
