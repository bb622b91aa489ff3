#include "lookout/calls.h"

#include <string.h>

enum {
    USUAL_LIST_SIZE = OLD_SLOT_LIMIT * MAX_READERNAME + 1,
    LARGEST_LIST_SIZE = 1024 * 1024,
};

bool pcsc_is_lost(LONG result)
{
    return result == SCARD_E_NO_SERVICE || result == SCARD_E_SERVICE_STOPPED ||
           result == SCARD_F_COMM_ERROR;
}

// libpcsclite reports any reset of its socket as a denial, also that of a pcscd that exits.
bool pcsc_may_be_lost(LONG result)
{
    return pcsc_is_lost(result) || result == SCARD_W_SECURITY_VIOLATION;
}

// Apple's library has no SCARD_AUTOALLOCATE, and a size that is asked for first can go out of date.
LONG list_readers(SCARDCONTEXT context, GByteArray *list)
{
    LONG result = SCARD_E_INSUFFICIENT_BUFFER;
    DWORD size = 0;
    for (unsigned room = USUAL_LIST_SIZE;
         result == SCARD_E_INSUFFICIENT_BUFFER && room <= LARGEST_LIST_SIZE; room *= 4) {
        size = room;
        result =
            SCardListReaders(context, NULL, (char *)g_byte_array_set_size(list, room)->data, &size);
    }
    g_byte_array_set_size(list, result == SCARD_S_SUCCESS ? (unsigned)size : 0);
    g_byte_array_append(list, (const guint8 *)"", 1);
    return result == SCARD_E_NO_READERS_AVAILABLE ? SCARD_S_SUCCESS : result;
}

char **split_reader_list(const GByteArray *list)
{
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    for (size_t at = 0; at < list->len && list->data[at] != '\0';) {
        const char *name = (const char *)list->data + at;
        g_strv_builder_add(names, name);
        at += strlen(name) + 1;
    }
    return g_strv_builder_end(names);
}
