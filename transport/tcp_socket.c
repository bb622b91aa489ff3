#include "transport/tcp_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include "support/selinux.h"
#include "transport/host_lookup.h"

enum {
    CONNECT_MS = 5000, // as in SpringCard's .NET host
    SEND_MS = 10000,
};

static void turn_on(int fd, int level, int option)
{
    setsockopt(fd, level, option, &(int){1}, sizeof(int));
}

// Gives an errno value, or 0.
static int connect_to(const struct link_owner *owner, const struct addrinfo *address, int fd)
{
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    fcntl(fd, F_SETFL, O_NONBLOCK);
    turn_on(fd, IPPROTO_TCP, TCP_NODELAY);
    if (connect(fd, address->ai_addr, address->ai_addrlen) == 0)
        return 0;
    if (errno != EINPROGRESS)
        return errno;
    if (!link_await(owner, (struct pollfd){.fd = fd, .events = POLLOUT},
                    deadline_in_ms(CONNECT_MS)))
        return ETIMEDOUT;
    int error = 0;
    return getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error}) == 0 ? error
                                                                                         : errno;
}

static const char *remedy_for(int error)
{
    if (error == EACCES && selinux_is_enforcing(SELINUX_ENFORCE_FILE))
        return "SELinux is enforcing, so " SELINUX_REMEDY;
    switch (error) {
    case ECONNREFUSED:
    case ECONNRESET:
        return "check the port, that the coupler is set up as a CCID server, and that no other "
               "computer is using it";
    case EACCES:
    case EPERM:
    case EAFNOSUPPORT:
        return "let pcscd use the network, in its systemd unit and in the firewall";
    default:
        return "check the coupler's power, its cable, and its address in reader.conf";
    }
}

int tcp_connect(const struct link_owner *owner, const struct tcp_address *address)
{
    struct addrinfo *addresses = NULL;
    int lookup_error = host_lookup(owner, address->host, address->port, &addresses);
    int fd = -1;
    int error = 0;
    for (struct addrinfo *each = addresses; each != NULL && fd < 0; each = each->ai_next) {
        fd = socket(each->ai_family, SOCK_STREAM, 0);
        error = fd >= 0 ? connect_to(owner, each, fd) : errno;
        if (fd >= 0 && error != 0) {
            close(fd);
            fd = -1;
        }
    }
    if (addresses != NULL)
        freeaddrinfo(addresses);
    if (fd >= 0 || owner->closing)
        return fd;

    if (lookup_error != 0)
        log_error(owner->log,
                  "cannot find the host %s: %s; correct its name in reader.conf, or "
                  "write its address",
                  address->host, gai_strerror(lookup_error));
    else
        log_error(owner->log, "cannot connect to %s, port %u: %s; %s", address->host, address->port,
                  strerror(error), remedy_for(error));
    return -1;
}

static struct iovec part_of(struct bytes bytes)
{
    // struct iovec serves reading too, so it has no const.
    union {
        const void *given;
        void *taken;
    } base = {bytes.data};
    return (struct iovec){base.taken, bytes.size};
}

int tcp_send(int fd, struct bytes head, struct bytes rest)
{
    struct deadline deadline = deadline_in_ms(SEND_MS);
    while (head.size + rest.size > 0) {
        struct iovec parts[] = {part_of(head), part_of(rest)};
        struct msghdr message = {.msg_iov = parts, .msg_iovlen = COUNT_OF(parts)};
        ssize_t sent = sendmsg(fd, &message, MSG_NOSIGNAL);
        if (sent < 0 && errno != EAGAIN && errno != EINTR)
            return errno;
        if (sent < 0 && deadline_passed(deadline))
            return ETIMEDOUT;
        if (sent < 0) {
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, deadline_remaining_ms(deadline));
            continue;
        }
        size_t of_head = bytes_first(head, (size_t)sent).size;
        head = bytes_after(head, of_head);
        rest = bytes_after(rest, (size_t)sent - of_head);
    }
    return 0;
}

int tcp_receive(int fd, struct buffer *inbox)
{
    ssize_t count = recv(fd, inbox->data + inbox->size, inbox->capacity - inbox->size, 0);
    if (count < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : errno;
    inbox->size += (size_t)count;
    return count > 0 ? 0 : ECONNRESET;
}

void tcp_acknowledge_now(int fd)
{
#ifdef TCP_QUICKACK
    turn_on(fd, IPPROTO_TCP, TCP_QUICKACK);
#else
    (void)fd;
#endif
}
