#include "sim/core/journal.h"

#include "sim/core/hex_text.h"
#include "sim/core/record_file.h"

static struct record_file file;

bool journal_open(const char *path, GError **error)
{
    return record_file_open(&file, path, error);
}

bool journal_close(void)
{
    return record_file_close(&file);
}

void journal_add(struct bytes uid, struct bytes apdu)
{
    if (!record_file_is_writing(&file))
        return;
    g_autofree char *uid_hex = hex_text(uid, "");
    g_autofree char *apdu_hex = hex_text(apdu, "");
    record_file_add(&file, "%s %s\n", uid_hex, apdu_hex);
}
