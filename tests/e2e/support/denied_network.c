// Preloaded, this refuses every TCP connection as SELinux does.
#include <errno.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

// Under a name of its own, so that the headers' prototype does not matter.
int connect_locally(int fd, const struct sockaddr *place, socklen_t size) __asm__("connect");
int connect_locally(int fd, const struct sockaddr *place, socklen_t size)
{
    if (place->sa_family == AF_UNIX)
        return (int)syscall(SYS_connect, fd, place, size);
    errno = EACCES;
    return -1;
}
