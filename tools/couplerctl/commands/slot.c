// `field` and `slot`.
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

static bool run_field(const char *reader, char **operands)
{
    int state = POSITION_OF(operands[0], "off", "on");
    if (state < 0)
        return misuse("the field goes on or off");
    g_autoptr(Connection) connection = connection_open(reader, NEED_READER);
    if (connection == NULL)
        return false;
    if (connection->controls->switch_field == NULL)
        return lacks(connection, "switching its field");
    if (connection->slot->role != ROLE_CONTACTLESS)
        return fail("only a contactless slot has a field");
    return connection->controls->switch_field(connection, state == 1);
}

static bool run_slot(const char *reader, char **operands)
{
    int action = POSITION_OF(operands[0], "start", "stop", "refresh");
    if (action < 0)
        return misuse("a slot can start, stop or refresh");
    g_autoptr(Connection) connection = connection_open(reader, NEED_READER);
    if (connection == NULL)
        return false;
    if (connection->controls->steer_slot == NULL)
        return lacks(connection, "starting and stopping slots");
    if (!connection->controls->steer_slot(connection, (enum slot_action)action))
        return false;
    // A SAM socket has no switch, so the driver has to be told to look.
    return connection->slot->role != ROLE_SAM || action == SLOT_STOP ||
           manage_sam(connection, true);
}

const struct command field_command = {
    .name = "field",
    .operands = "on | off",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Switch a reader's RF field",
    .details = "Examples:\n"
               "  couplerctl field off\n"
               "  couplerctl field -r acr128u on\n",
    .takes_reader = true,
    .run = run_field,
};

const struct command slot_command = {
    .name = "slot",
    .operands = "start | stop | refresh",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Start or stop a slot, or have it look for its card anew",
    .details = "A stopped slot shows no card. Without -r, the contactless slot is meant.\n\n"
               "Examples:\n"
               "  couplerctl slot stop\n"
               "  couplerctl slot -r \"acr128u sam\" refresh\n",
    .takes_reader = true,
    .run = run_slot,
};
