#include "sim/core/apdu_log.h"

#include "sim/core/hex_text.h"
#include "sim/core/record_file.h"

static struct record_file file;
static char *last_heading;

bool apdu_log_open(const char *path, GError **error)
{
    if (!record_file_open(&file, path, error))
        return false;
    record_file_add(&file, "version: 1\n");
    return true;
}

bool apdu_log_close(void)
{
    g_clear_pointer(&last_heading, g_free);
    return record_file_close(&file);
}

static void add_heading_if_new(const struct sim_slot *slot)
{
    const struct card *card = slot->card;
    g_autofree char *label = sim_model_slot_label(slot->reader->model, slot->number);
    g_autofree char *uid = hex_text(card != NULL ? card_uid(card) : NO_BYTES, "");
    char *heading = g_strchomp(g_strdup_printf("reader %u (%s), %s: %s %s", slot->reader->index,
                                               slot->reader->model->name, label,
                                               card != NULL ? card->kind.name : "empty", uid));
    if (g_strcmp0(heading, last_heading) != 0)
        record_file_add(&file, "\n# %s\n", heading);
    g_free(last_heading);
    last_heading = heading;
}

void apdu_log_add(const struct sim_slot *slot, struct bytes apdu, const struct bytes *answer)
{
    if (!record_file_is_writing(&file))
        return;
    add_heading_if_new(slot);
    g_autofree char *apdu_hex = hex_text(apdu, " ");
    g_autofree char *answer_hex = hex_text(answer != NULL ? *answer : NO_BYTES, " ");
    if (answer != NULL)
        record_file_add(&file, "> %s\n< %s\n", apdu_hex, answer_hex);
    else
        record_file_add(&file, "# no answer to %s\n", apdu_hex);
}
