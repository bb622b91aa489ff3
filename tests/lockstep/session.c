#include "tests/lockstep/session.h"

#include <string.h>

#include "sim/core/journal.h"

enum {
    MOST_COMMANDS = UINT16_MAX,
    NUMBER_OFFSET = 5,
};

STAND_IN(journal_add);

// By the number that each holds.
static struct command {
    struct session session;
    bool has_run;
} * commands;

// The cards' own record of what they ran.
void __wrap_journal_add(struct bytes uid, struct bytes apdu)
{
    if (!bytes_start_with(apdu, BYTES(0x80, 0x32)))
        return;
    struct cursor number = cursor_on(bytes_after(apdu, NUMBER_OFFSET));
    struct command *command = &commands[take_be16(&number)];
    if (command->has_run)
        ck_abort_msg("a command ran twice");
    if (!bytes_equal(uid, bytes_of(command->session.uid, command->session.uid_size)))
        ck_abort_msg("a command reached another card");
    command->has_run = true;
}

struct session session_open(struct host_reader *reader, const struct sim_slot *slot,
                            int64_t patience)
{
    struct session session = {.slot = host_slot_of(reader, slot), .uid_size = slot->card->uid_size};
    memcpy(session.uid, slot->card->uid, session.uid_size);
    session.is_open = host_await_card(session.slot, true, patience);
    session.events = session.slot->events;
    session.is_open = session.is_open && host_connect(session.slot);
    return session;
}

static bool is_valid(const struct session *session)
{
    return session->is_open && session->events == session->slot->events;
}

// The card answers with its UID, its count of such commands, and the number.
bool session_use(struct session *session)
{
    static uint16_t count;
    if (commands == NULL)
        commands = g_new0(struct command, MOST_COMMANDS);
    if (!is_valid(session))
        return false;
    uint16_t number = count++;
    commands[number].session = *session;
    uint8_t high = (uint8_t)(number >> 8);
    uint8_t low = (uint8_t)number;
    struct answer answer =
        host_transmit(session->slot, BYTES(0x80, 0x32, 0, 0, 2, high, low, 0), 258);
    if (answer.came &&
        !bytes_equal(bytes_after(bytes_of(answer.data, answer.size), answer.size - 4),
                     BYTES(high, low, 0x90, 0x00)))
        ck_abort_msg("a command got another's answer");
    return answer.came;
}

bool session_reset(struct session *session)
{
    session->is_open = is_valid(session) && host_reset(session->slot);
    return session->is_open;
}
