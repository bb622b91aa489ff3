// A name server for pcscd, so that no test asks a real one. FAKE_NAMES is a file that gets each
// name that is looked up.
#include <dlfcn.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's names are reserved
int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                struct addrinfo **found)
{
    __typeof__(getaddrinfo) *real = NULL;
    void *symbol = dlsym(RTLD_NEXT, "getaddrinfo");
    memcpy(&real, &symbol, sizeof real);
    if (hints != NULL && hints->ai_flags & AI_NUMERICHOST)
        return real(host, service, hints, found);

    const char *path = getenv("FAKE_NAMES");
    FILE *record = path != NULL ? fopen(path, "ae") : NULL;
    if (record != NULL) {
        fprintf(record, "%s\n", host);
        fclose(record);
    }
    while (strcasecmp(host, "slow.test") == 0)
        pause();
    return strcasecmp(host, "gate.test") == 0 ? real("127.0.0.1", service, hints, found)
                                              : EAI_NONAME;
}
