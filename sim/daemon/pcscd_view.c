#include "sim/daemon/pcscd_view.h"

#include <string.h>

#include "lookout/lookout.h"
#include "support/deadline.h"
#include "support/text.h"

enum {
    TIMEOUT_MS = 5000,
    // A setting can hide some of a reader's slots, so fewer will do once no more come.
    LAST_SLOT_MS = 500,
    LOOK_INTERVAL_MS = 2,
    // The upper half counts a slot's card events.
    COMPARED = SCARD_STATE_PRESENT | SCARD_STATE_EMPTY | 0x7FFF0000,
};

struct pcscd_view {
    GHashTable *before;
};

// From each slot's name to its state.
static GHashTable *look(void)
{
    GHashTable *states = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_auto(GStrv) names = NULL;
    lookout_names(&names);
    for (char **name = names; *name != NULL; name++) {
        SCARD_READERSTATE slot = {.szReader = *name, .dwCurrentState = SCARD_STATE_UNAWARE};
        lookout_await(0, &slot, 1);
        DWORD state = slot.dwEventState & COMPARED;
        g_hash_table_insert(states, g_strdup(*name), g_memdup2(&state, sizeof state));
    }
    return states;
}

// To connect would start a pcscd that waits for its first client.
static bool is_running(const char *socket)
{
    g_autofree char *folder = g_path_get_dirname(socket);
    g_autofree char *pid_file = g_build_filename(folder, "pcscd.pid", NULL);
    return g_file_test(pid_file, G_FILE_TEST_EXISTS);
}

struct pcscd_view *pcscd_view_open(void)
{
    // Never the machine's own pcscd.
    const char *socket = g_getenv("PCSCLITE_CSOCK_NAME");
    g_auto(GStrv) names = NULL;
    if (g_getenv(PCSCD_PID_VARIABLE) == NULL || socket == NULL || !is_running(socket) ||
        lookout_names(&names) != SCARD_S_SUCCESS)
        return NULL;
    struct pcscd_view view = {look()};
    return g_memdup2(&view, sizeof view);
}

void pcscd_view_close(struct pcscd_view *view)
{
    if (view == NULL)
        return;
    lookout_dismiss();
    g_hash_table_unref(view->before);
    g_free(view);
}

struct tally {
    unsigned listed_before;
    unsigned listed;
    unsigned ready;
    DWORD changed_to; // the states of the slots that have changed
};

static struct tally tally_slots(const struct pcscd_view *view, const GRegex *pattern)
{
    struct tally tally = {0};
    g_autoptr(GHashTable) now = look();
    GHashTableIter iterator;
    void *name = NULL;
    void *value = NULL;
    g_hash_table_iter_init(&iterator, view->before);
    while (g_hash_table_iter_next(&iterator, &name, NULL))
        tally.listed_before += g_regex_match(pattern, name, 0, NULL) != 0;
    g_hash_table_iter_init(&iterator, now);
    while (g_hash_table_iter_next(&iterator, &name, &value)) {
        DWORD state = *(DWORD *)value;
        const DWORD *earlier = g_hash_table_lookup(view->before, name);
        if (!g_regex_match(pattern, name, 0, NULL))
            continue;
        tally.listed++;
        tally.ready += (state & (SCARD_STATE_PRESENT | SCARD_STATE_EMPTY)) != 0;
        if (earlier == NULL || *earlier != state)
            tally.changed_to |= state;
    }
    return tally;
}

bool pcscd_view_await(struct pcscd_view *view, const struct message *reply)
{
    const char *expected = reply->fields[REPLY_EXPECTED];
    g_autoptr(GRegex) pattern =
        g_regex_new(reply->fields[REPLY_NAME_PATTERN], G_REGEX_RAW, 0, NULL);
    unsigned slot_count = 0;
    unsigned others = 0;
    text_to_number(expected, 1, 255, &slot_count);
    if (reply->fields[REPLY_OTHER_SLOTS] != NULL)
        text_to_number(reply->fields[REPLY_OTHER_SLOTS], 0, 255, &others);
    bool leaves = strcmp(expected, "gone") == 0;

    struct deadline deadline = deadline_in_ms(TIMEOUT_MS);
    struct deadline last_slot = DEADLINE_NEVER;
    for (; !deadline_passed(deadline); deadline_sleep(deadline_in_ms(LOOK_INTERVAL_MS))) {
        struct tally tally = tally_slots(view, pattern);
        bool has_shrunk = tally.listed < tally.listed_before;
        if ((slot_count > 0 && tally.ready > MIN(others, tally.listed_before)) ||
            (leaves && has_shrunk && others > 0))
            last_slot = deadline_earlier(last_slot, deadline_in_ms(LAST_SLOT_MS));
        if (deadline_passed(last_slot) || (slot_count > 0 && tally.ready == others + slot_count) ||
            (leaves && (tally.listed == 0 || (has_shrunk && tally.listed == others))) ||
            (strcmp(expected, "card") == 0 && tally.changed_to & SCARD_STATE_PRESENT) ||
            (strcmp(expected, "no card") == 0 && tally.changed_to & SCARD_STATE_EMPTY))
            return true;
    }
    return false;
}
