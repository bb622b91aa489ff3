// Each function here stands in for the C library's of the same name, in all its spellings.
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS

#include "sim/daemon/redirect.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

// Through the same mkdir() as pcscd would call, so that another library in the way is noticed.
__attribute__((constructor)) static void prove_it_works(void)
{
    const char *sockets = getenv(REDIRECT_SOCKETS_VARIABLE);
    if (sockets == NULL || strcmp(sockets, REDIRECT_TRIAL_FOLDER) != 0)
        return;
    int (*make_folder)(const char *, mode_t) = NULL;
    void *address = dlsym(RTLD_DEFAULT, "mkdir");
    memcpy(&make_folder, &address, sizeof make_folder);
    make_folder(sockets, 0700);
}

static bool move_from(const char *variable, const char *name, const char *path, char *moved)
{
    const char *from = getenv(variable);
    const char *to = getenv(REDIRECT_TO_VARIABLE);
    if (from == NULL || to == NULL || path == NULL || strncmp(path, from, strlen(from)) != 0)
        return false;
    const char *rest = path + strlen(from);
    snprintf(moved, PATH_MAX, "%s/%s%s", to, name, rest);
    return *rest == '/' || *rest == '\0';
}

static const char *redirect(const char *path, char *moved)
{
    if (move_from(REDIRECT_SOCKETS_VARIABLE, REDIRECTED_SOCKET_FOLDER, path, moved))
        return moved;
    // Another driver that a reader.conf names is still found where it is installed.
    bool is_ours = move_from(REDIRECT_DRIVERS_VARIABLE, REDIRECTED_DRIVER_FOLDER, path, moved) &&
                   faccessat(AT_FDCWD, moved, F_OK, 0) == 0;
    return is_ours ? moved : path;
}

// Each is declared under a name of its own, so that the headers' prototypes do not matter.
#define STAND_IN(result, name, parameters) \
    result stand_in_for_##name parameters __asm__(#name) __attribute__((visibility("default"))); \
    result stand_in_for_##name parameters

// NOLINTBEGIN(bugprone-macro-parentheses): types cannot have them
#define FIND_NEXT(name) \
    __typeof__(stand_in_for_##name) *next = NULL; \
    void *address = dlsym(RTLD_NEXT, #name); \
    memcpy(&next, &address, sizeof next); \
    char moved[PATH_MAX]

#define ONE_PATH(result, name) \
    STAND_IN(result, name, (const char *path)) \
    { \
        FIND_NEXT(name); \
        return next(redirect(path, moved)); \
    }

#define PATH_AND(result, name, second) \
    STAND_IN(result, name, (const char *path, second other)) \
    { \
        FIND_NEXT(name); \
        return next(redirect(path, moved), other); \
    }

#define OPEN(name) \
    STAND_IN(int, name, (const char *path, int flags, ...)) \
    { \
        FIND_NEXT(name); \
        va_list rest; \
        va_start(rest, flags); \
        bool creates = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE; \
        mode_t mode = creates ? va_arg(rest, mode_t) : 0; \
        va_end(rest); \
        return next(redirect(path, moved), flags, mode); \
    }
// NOLINTEND(bugprone-macro-parentheses)

// clang-format off
ONE_PATH(int, remove)
ONE_PATH(int, unlink)
ONE_PATH(void *, opendir)
PATH_AND(int, mkdir, mode_t)
PATH_AND(int, chmod, mode_t)
PATH_AND(int, stat, void *)
PATH_AND(int, stat64, void *)
PATH_AND(int, __stat64_time64, void *)
PATH_AND(int, __open_2, int)
PATH_AND(int, __open64_2, int)
PATH_AND(FILE *, fopen, const char *)
PATH_AND(FILE *, fopen64, const char *)
PATH_AND(void *, dlopen, int)
OPEN(open)
OPEN(open64)

STAND_IN(int, bind, (int fd, const struct sockaddr *place, socklen_t size))
// clang-format on
{
    FIND_NEXT(bind);
    struct sockaddr_un local = {0};
    if (place->sa_family != AF_UNIX || size > sizeof local)
        return next(fd, place, size);
    memcpy(&local, place, size);
    local.sun_path[sizeof local.sun_path - 1] = '\0';
    if (redirect(local.sun_path, moved) != moved || strlen(moved) >= sizeof local.sun_path)
        return next(fd, place, size);
    memcpy(local.sun_path, moved, strlen(moved) + 1);
    return next(fd, (const struct sockaddr *)&local, sizeof local);
}
