#include "ifdhandler/wake_pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

bool wake_pipe_open(struct wake_pipe *wake, struct log *log)
{
    if (pipe(wake->ends) != 0) {
        log_error(log, "cannot make a pipe: %s; raise pcscd's limit on open files",
                  strerror(errno));
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(wake->ends); i++) {
        fcntl(wake->ends[i], F_SETFL, O_NONBLOCK);
        fcntl(wake->ends[i], F_SETFD, FD_CLOEXEC);
    }
    return true;
}

void wake_pipe_close(struct wake_pipe *wake)
{
    for (size_t i = 0; i < COUNT_OF(wake->ends); i++)
        if (wake->ends[i] >= 0)
            close(wake->ends[i]);
}

void wake_pipe_ring(const struct wake_pipe *wake)
{
    // A full pipe wakes the monitor just as well.
    ssize_t ignored = write(wake->ends[1], "", 1);
    (void)ignored;
}

void wake_pipe_drain(const struct wake_pipe *wake)
{
    uint8_t rings[64];
    while (read(wake->ends[0], rings, sizeof rings) > 0)
        continue;
}
