#include "support/selinux.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

bool selinux_is_enforcing(const char *file)
{
    int fd = open(file, O_RDONLY | O_CLOEXEC);
    // The file's mode lets everyone read it. Only an enforced policy refuses, as it does for pcscd.
    if (fd < 0)
        return errno == EACCES;
    char mode = '0';
    bool is_enforcing = read(fd, &mode, 1) == 1 && mode == '1';
    close(fd);
    return is_enforcing;
}
