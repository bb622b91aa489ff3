// Preloaded, this stalls pcscd once in the middle of a packet: before the first write that starts
// with the marker, and until the reader has sent something unasked.
#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

static const char marker[] = "\xA5\xA5\xA5\xA5";

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's names are reserved
ssize_t write(int fd, const void *data, size_t size)
{
    static bool has_stalled;
    if (size >= strlen(marker) && memcmp(data, marker, strlen(marker)) == 0 &&
        strcmp(program_invocation_short_name, "pcscd") == 0 && !has_stalled) {
        has_stalled = true;
        poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, -1);
    }
    ssize_t (*next)(int, const void *, size_t) = NULL;
    *(void **)&next = dlsym(RTLD_NEXT, "write");
    return next(fd, data, size);
}
