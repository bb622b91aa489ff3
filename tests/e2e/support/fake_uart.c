// While FAKE_UART is set, each pty is a UART on a three-wire cable: it has the sysfs entry and the
// modem lines that libserialport wants, and its CTS never comes on. Locks and exclusive mode are
// the kernel's own. libserialport's trace goes to the file that FAKE_UART_TRACE names.
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

#define STAND_IN __attribute__((visibility("default")))
#define FIND_NEXT(name) \
    __typeof__(name) *next = NULL; \
    memcpy(&next, &(void *){dlsym(RTLD_NEXT, #name)}, sizeof next)

// All the ports of a process share these.
static _Atomic int modem_lines = TIOCM_DTR | TIOCM_RTS;
static _Atomic int serial_flags;

// The trace names the file, as 0.1.2 gives its version as 0.1.1.
static Dl_info library;

__attribute__((format(printf, 1, 2))) static void trace(const char *format, ...)
{
    int error = errno;
    const char *path = getenv("FAKE_UART_TRACE");
    FILE *file = path != NULL ? fopen(path, "ae") : NULL;
    if (file != NULL) {
        va_list arguments;
        va_start(arguments, format);
        fprintf(file, "%s: ", library.dli_fname);
        vfprintf(file, format, arguments);
        va_end(arguments);
        fclose(file);
    }
    errno = error;
}

__attribute__((constructor)) static void start_trace(void)
{
    dladdr(dlsym(RTLD_DEFAULT, "sp_open"), &library);
    sp_set_debug_handler(trace);
}

static bool is_sysfs_entry(const char *path)
{
    static const char folder[] = "/sys/class/tty/pts/";
    return getenv("FAKE_UART") != NULL && strncmp(path, folder, strlen(folder)) == 0;
}

static bool is_uart(int fd)
{
    struct stat file;
    return getenv("FAKE_UART") != NULL && fstat(fd, &file) == 0 && S_ISCHR(file.st_mode) &&
           major(file.st_rdev) == UNIX98_PTY_SLAVE_MAJOR;
}

STAND_IN ssize_t readlink(const char *path, char *target, size_t size)
{
    FIND_NEXT(readlink);
    if (is_sysfs_entry(path))
        return snprintf(target, size, "../../devices/platform/serial8250/tty/ttyS0");
    return next(path, target, size);
}

// libserialport only asks whether the entry is a link, so any link will do.
static const char *stand_in_path(const char *path)
{
    return is_sysfs_entry(path) ? "/proc/self" : path;
}

STAND_IN int lstat(const char *path, struct stat *file)
{
    FIND_NEXT(lstat);
    return next(stand_in_path(path), file);
}

#ifdef __GLIBC__
STAND_IN int lstat64(const char *path, struct stat64 *file)
{
    FIND_NEXT(lstat64);
    return next(stand_in_path(path), file);
}

// What lstat() compiled to before glibc 2.33.
int __lxstat(int version, const char *path, struct stat *file);
STAND_IN int __lxstat(int version, const char *path, struct stat *file)
{
    (void)version;
    return lstat(path, file);
}

typedef unsigned long ioctl_request;
#else
typedef int ioctl_request;
#endif

static bool answer_as_uart(ioctl_request request, void *argument)
{
    switch (request) {
    case TIOCMGET:
        *(int *)argument = modem_lines;
        return true;
    case TIOCMBIS:
        modem_lines |= *(int *)argument;
        return true;
    case TIOCMBIC:
        modem_lines &= ~*(int *)argument;
        return true;
    case TIOCGSERIAL:
        *(struct serial_struct *)argument = (struct serial_struct){.flags = serial_flags};
        return true;
    case TIOCSSERIAL:
        serial_flags = ((struct serial_struct *)argument)->flags;
        return true;
    default:
        return false;
    }
}

STAND_IN int ioctl(int fd, ioctl_request request, ...)
{
    FIND_NEXT(ioctl);
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (!is_uart(fd))
        return next(fd, request, argument);
    // Straight to the kernel, as the simulator's umockdev refuses every ioctl on a file in /dev.
    return answer_as_uart(request, argument) ? 0 : (int)syscall(SYS_ioctl, fd, request, argument);
}

// With RTS/CTS on, the kernel takes the bytes, and the UART waits for CTS for ever.
STAND_IN ssize_t write(int fd, const void *data, size_t size)
{
    FIND_NEXT(write);
    struct termios line;
    bool is_held = is_uart(fd) && tcgetattr(fd, &line) == 0 && line.c_cflag & CRTSCTS;
    return is_held ? (ssize_t)size : next(fd, data, size);
}
