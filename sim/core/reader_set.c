#include "sim/core/reader_set.h"

#include <string.h>

#include "sim/cards/source.h"
#include "sim/files/replay_file.h"
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/wire.h"
#include "support/text.h"

bool reader_set_add_reader(struct reader_set *set, const char *argument, GError **error)
{
    if (set->count == MAX_SIM_READERS)
        return fail(error, "there can be at most %d readers", MAX_SIM_READERS);
    struct sim_reader *reader = sim_reader_new(argument, set->count, error);
    if (reader != NULL)
        set->readers[set->count++] = reader;
    return reader != NULL;
}

bool sim_reader_add_replay(struct sim_reader *reader, const char *path, GError **error)
{
    if (!reader->model->wire->can_replay)
        return fail(error, "only a USB reader replays a log, and the %s is none",
                    reader->model->name);
    if (reader->replay != NULL)
        return fail(error, "a reader replays one log at most");
    reader->replay = replay_file_load(path, usb_interface_count(reader->model), error);
    return reader->replay != NULL;
}

void reader_set_expect_our_driver(const struct reader_set *set)
{
    for (unsigned i = 0; i < set->count; i++) {
        struct sim_reader *reader = set->readers[i];
        if (reader->replay != NULL)
            reader->replay->passes_first_uid_request =
                sim_reader_contactless_slot(reader)->card != NULL;
    }
}

bool reader_set_check_replays(const struct reader_set *set, GError **error)
{
    for (unsigned i = 0; i < set->count; i++)
        if (!replay_check_finished(set->readers[i]->replay, error))
            return false;
    return true;
}

void reader_set_clear(struct reader_set *set)
{
    while (set->count > 0) {
        struct sim_reader *reader = set->readers[--set->count];
        struct replay *replay = reader->replay;
        sim_reader_free(reader);
        replay_free(replay);
    }
}

struct sim_reader *reader_set_find(const struct reader_set *set, const char *name, GError **error)
{
    unsigned index = 0;
    if (name != NULL && set->count > 0 && text_to_number(name, 0, set->count - 1, &index))
        return set->readers[index];

    g_autoptr(GString) choices = g_string_new(NULL);
    struct sim_reader *found = NULL;
    unsigned matches = 0;
    for (unsigned i = 0; i < set->count; i++) {
        const char *model = set->readers[i]->model->name;
        g_string_append_printf(choices, "%s%u (%s)", i > 0 ? ", " : "", i, model);
        if (name == NULL || g_ascii_strcasecmp(name, model) == 0) {
            found = set->readers[i];
            matches++;
        }
    }
    if (matches == 1)
        return found;
    if (matches == 0)
        fail(error, "there is no reader \"%s\"; there are: %s", name != NULL ? name : "",
             choices->str);
    else
        fail(error, "say which reader, with --reader and one of: %s", choices->str);
    return NULL;
}

// A file's name may hold an equals sign too.
static const char *end_of_slot(const char *argument, const char *folder)
{
    const char *at = argument;
    while (g_ascii_isalnum(*at))
        at++;
    g_autofree char *as_file = g_canonicalize_filename(argument, folder);
    return *at == '=' && at > argument && !g_file_test(as_file, G_FILE_TEST_EXISTS) ? at : NULL;
}

// Sets `card`, unless the argument names none.
static struct sim_slot *take_slot_and_card(struct sim_reader *reader, const char *argument,
                                           const char *folder, struct card **card, GError **error)
{
    const char *equals = end_of_slot(argument, folder);
    g_autofree char *label =
        equals != NULL ? g_strndup(argument, (gsize)(equals - argument)) : NULL;
    const char *name = equals != NULL ? equals + 1 : argument;
    struct sim_slot *slot = sim_reader_slot(reader, label, error);
    if (slot == NULL || name[0] == '\0')
        return slot;
    *card = card_from_argument(name, folder, slot->model->socket == SOCKET_CONTACTLESS, error);
    return *card != NULL ? slot : NULL;
}

static bool check_readable(const struct sim_reader *reader, const struct card *card, GError **error)
{
    if (card == NULL || sim_model_can_read(reader->model, card))
        return true;
    size_t index = 0;
    while (!sim_model_can_read(sim_model_at(index), card))
        index++;
    return fail(error, "the %s cannot see any %s, as it lacks that technology; the %s has it",
                reader->model->name, card->kind.name, sim_model_at(index)->name);
}

struct sim_slot *sim_reader_insert_card(struct sim_reader *reader, const char *argument,
                                        const char *folder, GError **error)
{
    g_autoptr(Card) card = NULL;
    struct sim_slot *slot = take_slot_and_card(reader, argument, folder, &card, error);
    return slot != NULL &&
                   check_readable(reader, card != NULL ? card : slot->card_in_hand, error) &&
                   sim_slot_insert(slot, g_steal_pointer(&card), error)
               ? slot
               : NULL;
}

bool sim_reader_start_with_card(struct sim_reader *reader, const char *argument, GError **error)
{
    struct card *card = NULL;
    struct sim_slot *slot = take_slot_and_card(reader, argument, NULL, &card, error);
    if (slot == NULL || !sim_slot_insert(slot, card, error))
        return false;
    GError *warning = NULL;
    if (!check_readable(reader, slot->card, &warning))
        report(warning, EXIT_SUCCESS);
    return true;
}
