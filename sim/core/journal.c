#include "sim/core/journal.h"

#include <errno.h>
#include <stdio.h>

static FILE *file;

bool journal_open(const char *path, GError **error)
{
    file = fopen(path, "we");
    return file != NULL || fail(error, "cannot write %s: %s", path, g_strerror(errno));
}

void journal_close(void)
{
    if (file != NULL)
        fclose(g_steal_pointer(&file));
}

static void put_hex(struct bytes bytes, char end)
{
    for (size_t i = 0; i < bytes.size; i++)
        fprintf(file, "%02X", bytes.data[i]);
    fputc(end, file);
}

void journal_add(struct bytes uid, struct bytes apdu)
{
    if (file == NULL)
        return;
    put_hex(uid, ' ');
    put_hex(apdu, '\n');
    fflush(file);
}
