#include "sim/core/record_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool record_file_open(struct record_file *file, const char *path, GError **error)
{
    if (path == NULL)
        return true;
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (fd < 0)
        return fail(error, "cannot write %s: %s", path, g_strerror(errno));
    // An earlier run may have left the file open to all. A file system with no modes refuses.
    struct stat status;
    if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode))
        (void)fchmod(fd, status.st_mode & S_IRWXU);
    *file = (struct record_file){.path = g_strdup(path), .fd = fd};
    return true;
}

bool record_file_is_writing(const struct record_file *file)
{
    return file->path != NULL && !file->has_failed;
}

static void give_up(struct record_file *file)
{
    GError *error = NULL;
    fail(&error, "cannot write %s: %s; the file is incomplete", file->path, g_strerror(errno));
    report(error, EXIT_FAILURE);
    file->has_failed = true;
}

void record_file_add(struct record_file *file, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    for (const char *rest = text; *rest != '\0' && record_file_is_writing(file);) {
        ssize_t count = write(file->fd, rest, strlen(rest));
        if (count >= 0)
            rest += count;
        else if (errno != EINTR)
            give_up(file);
    }
}

bool record_file_close(struct record_file *file)
{
    if (file->path != NULL && close(file->fd) != 0 && !file->has_failed)
        give_up(file);
    g_clear_pointer(&file->path, g_free);
    return !file->has_failed;
}
