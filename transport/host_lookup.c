#include "transport/host_lookup.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/thread.h"

// getaddrinfo() cannot be interrupted, so it runs on a thread that may outlast the reader. The
// library is linked so that it is never unloaded under that thread.
struct lookup {
    atomic_int users;
    atomic_bool is_done;
    int done_pipe[2]; // the thread closes the second end
    int error;
    struct addrinfo *addresses;
    char service[8];
    char host[];
};

static int look_up(const char *host, const char *service, int flags, struct addrinfo **addresses)
{
    struct addrinfo hints = {.ai_flags = AI_NUMERICSERV | flags, .ai_socktype = SOCK_STREAM};
    return getaddrinfo(host, service, &hints, addresses);
}

static void release(struct lookup *lookup)
{
    if (atomic_fetch_sub(&lookup->users, 1) > 1)
        return;
    if (lookup->addresses != NULL)
        freeaddrinfo(lookup->addresses);
    free(lookup);
}

static void *run(void *context)
{
    struct lookup *lookup = context;
    lookup->error = look_up(lookup->host, lookup->service, 0, &lookup->addresses);
    lookup->is_done = true;
    close(lookup->done_pipe[1]);
    release(lookup);
    return NULL;
}

static struct lookup *start(const char *host, const char *service)
{
    struct lookup *lookup = calloc(1, sizeof *lookup + strlen(host) + 1);
    if (lookup == NULL || pipe(lookup->done_pipe) != 0) {
        free(lookup);
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(lookup->done_pipe); i++)
        fcntl(lookup->done_pipe[i], F_SETFD, FD_CLOEXEC);
    memcpy(lookup->host, host, strlen(host) + 1);
    snprintf(lookup->service, sizeof lookup->service, "%s", service);
    lookup->users = 2;

    pthread_t thread;
    if (thread_start(&thread, run, lookup) == 0) {
        pthread_detach(thread);
        return lookup;
    }
    close(lookup->done_pipe[0]);
    close(lookup->done_pipe[1]);
    free(lookup);
    return NULL;
}

int host_lookup(const struct link_owner *owner, const char *host, unsigned port,
                struct addrinfo **addresses)
{
    char service[8];
    snprintf(service, sizeof service, "%u", port);
    if (look_up(host, service, AI_NUMERICHOST, addresses) == 0)
        return 0;

    struct lookup *lookup = start(host, service);
    if (lookup == NULL)
        return EAI_MEMORY;
    link_await(owner, (struct pollfd){.fd = lookup->done_pipe[0], .events = POLLIN},
               DEADLINE_NEVER);
    int error = EAI_AGAIN;
    if (lookup->is_done) {
        error = lookup->error;
        *addresses = lookup->addresses;
        lookup->addresses = NULL;
    }
    close(lookup->done_pipe[0]);
    release(lookup);
    return error;
}
