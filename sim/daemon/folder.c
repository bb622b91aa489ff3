#include "sim/daemon/folder.h"

#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char *folder_make(GError **error)
{
    // A socket's path has 107 bytes at most, and reader.conf takes only some characters.
    static const char plain[] = G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "/-._";
    const char *base = getenv("TMPDIR");
    if (base == NULL || base[0] != '/' || strlen(base) > 32 || base[strspn(base, plain)] != '\0' ||
        g_str_has_prefix(base, "/dev/"))
        base = "/tmp";

    g_autofree char *path = g_build_filename(base, "coupler-sim.XXXXXX", NULL);
    if (g_mkdtemp(path) != NULL)
        return g_steal_pointer(&path);
    fail(error, "cannot make a folder in %s: %s", base, g_strerror(errno));
    return NULL;
}

static int remove_entry(const char *path, const struct stat *file, int type, struct FTW *place)
{
    (void)file;
    (void)type;
    (void)place;
    remove(path);
    return 0;
}

void folder_remove(const char *path)
{
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}
