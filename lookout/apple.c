// The lookout for Apple's PC/SC framework. The callers rely on pcsc-lite's count of a slot's card
// events, in the upper half of its state. Apple's header promises none, so it is kept here.
#include "lookout/calls.h"

#ifdef __APPLE__
// As in the framework's own pcsclite.h, which packs its structures.
_Static_assert(sizeof(DWORD) == 4 && sizeof(LONG) == 4 && sizeof(SCARDCONTEXT) == 4,
               "Apple's types");
_Static_assert(sizeof(SCARD_READERSTATE) == 2 * sizeof(void *) + 3 * 4 + 33, "Apple's layout");
#endif

enum {
    STATE_BITS = 0xFFFF,
    ONE_EVENT = 0x10000,
};

static SCARDCONTEXT context;
// From a slot's name to its state as last seen, with the count.
static GHashTable *last_states;

static LONG establish(void)
{
    if (last_states != NULL)
        return SCARD_S_SUCCESS;
    LONG result = SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context);
    if (result == SCARD_S_SUCCESS)
        last_states = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    return result;
}

void lookout_dismiss(void)
{
    if (last_states != NULL)
        SCardReleaseContext(context);
    g_clear_pointer(&last_states, g_hash_table_unref);
}

LONG lookout_names(char ***names)
{
    g_autoptr(GByteArray) list = g_byte_array_new();
    LONG result = establish();
    if (result == SCARD_S_SUCCESS)
        result = list_readers(context, list);
    *names = split_reader_list(list);
    return result;
}

static DWORD with_event_count(const char *name, DWORD state)
{
    const DWORD *last = g_hash_table_lookup(last_states, name);
    state &= STATE_BITS;
    if (last != NULL)
        state +=
            (*last & ~(DWORD)STATE_BITS) + ((*last ^ state) & SCARD_STATE_PRESENT ? ONE_EVENT : 0);
    g_hash_table_insert(last_states, g_strdup(name), g_memdup2(&state, sizeof state));
    return state;
}

// It does not wait for new readers. The callers list the slots again after each wait.
LONG lookout_await(unsigned timeout_ms, SCARD_READERSTATE *states, unsigned count)
{
    if (count == 0) {
        g_usleep(timeout_ms * 1000UL);
        return SCARD_E_TIMEOUT;
    }
    g_autofree SCARD_READERSTATE *asked = g_memdup2(states, count * sizeof *states);
    for (unsigned i = 0; i < count; i++)
        asked[i].dwCurrentState &= STATE_BITS;
    LONG result = establish();
    if (result == SCARD_S_SUCCESS)
        result = SCardGetStatusChange(context, timeout_ms, asked, count);
    for (unsigned i = 0; result == SCARD_S_SUCCESS && i < count; i++) {
        states[i] = asked[i];
        states[i].dwEventState = with_event_count(asked[i].szReader, asked[i].dwEventState);
    }
    return result;
}
