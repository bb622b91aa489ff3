#include "ifdhandler/pcscd/common_times.h"

static struct common_times own = {.lock = PTHREAD_MUTEX_INITIALIZER};
static struct common_times *common = &own;

#ifdef __linux__

#include <dlfcn.h>
#include <ifdhandler.h>
#include <link.h>
#include <string.h>

static int note_first_copy(struct dl_phdr_info *library, size_t size, void *path)
{
    (void)size;
    if (strstr(library->dlpi_name, "/libifdcoupler.so") == NULL)
        return 0;
    *(const char **)path = library->dlpi_name;
    return 1;
}

// No copy is ever unloaded, so the handle is kept.
static void ask_first_copy(void)
{
    const char *path = NULL;
    dl_iterate_phdr(note_first_copy, (void *)&path);
    void *library = path != NULL ? dlopen(path, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    union {
        void *symbol;
        __typeof__(IFDHGetCapabilities) *call;
    } get_capability = {library != NULL ? dlsym(library, "IFDHGetCapabilities") : NULL};
    void *answer = NULL;
    if (get_capability.symbol != NULL &&
        get_capability.call(COMMON_TIMES_LUN, COMMON_TIMES_TAG, &(DWORD){sizeof answer},
                            (PUCHAR)&answer) == IFD_SUCCESS)
        common = answer;
}

#endif

struct common_times *common_times_lock(void)
{
#ifdef __linux__
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, ask_first_copy);
#endif
    pthread_mutex_lock(&common->lock);
    return common;
}

void common_times_unlock(struct common_times *times)
{
    pthread_mutex_unlock(&times->lock);
}

struct common_times *common_times_of_this_copy(void)
{
    return &own;
}
