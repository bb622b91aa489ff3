// `send` and `escape`.
#include <string.h>

#include "protocol/apdu.h"
#include "readers/identive/commands.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/data_objects.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/script.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    // Enough for the longest extended response, and an end for a card that never stops.
    MAX_GET_RESPONSES = 256,
    SHORTEST_TEXT = 4,
};

static char *script_path;
static gboolean as_json;
static gboolean follows;
static gboolean stops_on_error;

// Output gets pasted into bug reports, so what is known to be a key is left out.
static char *command_text(struct bytes command, size_t shown, const char *separator)
{
    char *hex = command.size > 0 ? hex_text(command, separator) : g_strdup("reset");
    for (size_t i = shown; i < command.size; i++)
        memset(&hex[(2 + strlen(separator)) * i], '*', 2);
    return hex;
}

// Before the command is sent, so that a slow command shows.
static void print_command(struct bytes command, size_t shown)
{
    g_autofree char *text = command_text(command, shown, " ");
    if (!as_json)
        print("> %s\n", text);
}

static size_t shown_of_apdu(struct bytes apdu)
{
    return bytes_start_with(apdu, BYTES(APDU_CLASS_READER, INS_LOAD_KEYS)) ? 5 : apdu.size;
}

static void print_if_text(struct bytes data)
{
    while (data.size > 0 && data.data[data.size - 1] == '\0')
        data.size--;
    for (size_t i = 0; i < data.size; i++)
        if (!g_ascii_isprint(data.data[i]))
            return;
    if (data.size >= SHORTEST_TEXT)
        print("  as text: \"%.*s\"\n", (int)data.size, (const char *)data.data);
}

static void print_exchange_as_json(struct bytes command, size_t shown, struct bytes answer,
                                   const struct reading *reading)
{
    g_autofree char *text = command_text(command, shown, "");
    g_autoptr(GBytes) status = parse_hex(reading->status);
    json_object *object = json_object_new_object();
    json_add_text(object, "command", text);
    json_add_hex(object, "answer", answer);
    json_add_hex(object, "data", reading->data);
    json_add_hex(object, "status", status != NULL ? view_of(status) : NO_BYTES);
    json_add_text(object, "meaning", reading->text);
    json_add_flag(object, "failed", reading->failed);
    print_json(object);
}

static void print_answer(struct bytes command, size_t shown, struct bytes answer,
                         const struct reading *reading)
{
    if (as_json) {
        print_exchange_as_json(command, shown, answer, reading);
        return;
    }
    g_autofree char *hex = hex_text(answer, " ");
    print("< %s", hex);
    if (reading->text[0] != '\0')
        print_styled(reading->failed ? STYLE_BAD : STYLE_GOOD, "  (%s)", reading->text);
    print("\n");
    print_if_text(reading->data);
    g_auto(GStrv) objects = describe_data_objects(reading->has_objects ? reading->data : NO_BYTES);
    for (char **object = objects; *object != NULL; object++)
        print("  %s\n", *object);
}

static bool exchange_apdu(struct connection *connection, struct bytes apdu, unsigned *errors)
{
    print_command(apdu, shown_of_apdu(apdu));
    if (!transmit(connection, apdu))
        return false;
    struct reading reading = read_response(connection->controls, apdu, connection->answer);
    print_answer(apdu, shown_of_apdu(apdu), connection->answer, &reading);
    *errors += reading.failed;

    const struct escape_rule *rule = rule_for(connection, apdu, true);
    if (connection->slot->is_ours && rule != NULL && rule->kind >= ESCAPE_FOREIGN &&
        response_status(connection->answer) == SW_SECURITY_NOT_SATISFIED)
        remark("the driver guards the reader from this command, as it %s; see `escape` in "
               "ifd-coupler.conf",
               rule->effect);
    return true;
}

static bool send_apdu(struct connection *connection, struct bytes apdu, unsigned *errors)
{
    if (apdu.size == 0) {
        print_command(apdu, 0);
        if (!reset_card(connection))
            return false;
        print_answer(apdu, 0, connection->answer, &(struct reading){.text = "the card's ATR"});
        return true;
    }

    bool sent = exchange_apdu(connection, apdu, errors);
    // GET RESPONSE goes on the command's logical channel.
    uint8_t channel = apdu.data[0] & (apdu.data[0] & 0x40 ? 0x4F : 0x03);
    for (unsigned i = 0; sent && follows && i < MAX_GET_RESPONSES; i++) {
        uint16_t status = response_status(connection->answer);
        if ((status & 0xFF00) != SW_MORE_DATA)
            break;
        sent = exchange_apdu(connection, BYTES(channel, INS_GET_RESPONSE, 0, 0, (uint8_t)status),
                             errors);
    }
    return sent;
}

static bool is_new_pin(struct bytes sequence)
{
    return bytes_start_with(sequence, BYTES(EPCSC_LOAD_KEYS, MULTI_ISO_PIN));
}

static bool send_escape(struct connection *connection, struct bytes sequence, unsigned *errors)
{
    const struct escape_rule *rule = rule_for(connection, sequence, false);
    bool holds_key = rule != NULL && rule->secret && sequence.data[0] != APDU_CLASS_READER &&
                     (rule->kind == ESCAPE_HARMLESS || is_new_pin(sequence));
    size_t shown = holds_key ? 1 : shown_of_apdu(sequence);
    print_command(sequence, shown);
    if (!escape(connection, sequence))
        return false;
    struct reading reading = read_answer(connection->controls, sequence, connection->answer);
    print_answer(sequence, shown, connection->answer, &reading);
    *errors += reading.failed;
    return true;
}

static bool run_script(const char *reader, char **operands, bool of_apdus)
{
    if ((script_path == NULL) == (operands[0] == NULL))
        return misuse("give the commands either as arguments or with --file");
    g_autoptr(GPtrArray) script = script_path != NULL ? script_from_file(script_path, of_apdus)
                                                      : script_from_arguments(operands, of_apdus);
    if (script == NULL)
        return false;
    g_autoptr(Connection) connection = connection_open(reader, of_apdus ? NEED_CARD : NEED_READER);
    if (connection == NULL)
        return false;

    unsigned errors = 0;
    for (unsigned i = 0; i < script->len; i++) {
        if (!(of_apdus ? send_apdu : send_escape)(connection, view_of(script->pdata[i]), &errors))
            return false;
        if (errors > 0 && stops_on_error)
            return fail("stopped at command %u of %u, whose answer is an error", i + 1,
                        script->len);
    }
    return errors == 0 || fail("%u of the answers reported an error", errors);
}

static bool run_send(const char *reader, char **operands)
{
    return run_script(reader, operands, true);
}

static bool run_escape(const char *reader, char **operands)
{
    return run_script(reader, operands, false);
}

#define SCRIPT_OPTIONS \
    TEXT_OPTION("file", 'f', &script_path, "Read the commands from FILE; - is stdin", "FILE"), \
        FLAG_OPTION("stop-on-error", &stops_on_error, \
                    "Send nothing after an answer that is an error"), \
        FLAG_OPTION("json", &as_json, "Print a line of JSON per answer")

const struct command send_command = {
    .name = "send",
    .operands = "[APDU...]",
    .max_operands = ANY_NUMBER,
    .summary = "Send APDUs to a card, and explain the answers",
    .details = "Each argument is one APDU. A file has one on each line, and may have # comments,\n"
               "`reset` and `exit`. The exit status is 1 if any answer is an error.\n\n"
               "Examples:\n"
               "  couplerctl send FF CA 00 00 00\n"
               "  couplerctl send -r sam --follow 00A4040007D276000085010100 0084000008\n"
               "  couplerctl send --file ticket.apdu\n",
    .takes_reader = true,
    .takes_wait = true,
    .options = OPTIONS(SCRIPT_OPTIONS,
                       FLAG_OPTION("follow", &follows, "Send GET RESPONSE after each 61 xx")),
    .run = run_send,
};

const struct command escape_command = {
    .name = "escape",
    .operands = "[SEQUENCE...]",
    .max_operands = ANY_NUMBER,
    .summary = "Send control sequences to a reader, and explain the answers",
    .details =
        "It needs no card. The driver refuses what can harm the reader, and what is outside\n"
        "its vendor's ordinary commands, unless ifd-coupler.conf has `escape = all`.\n\n"
        "Examples:\n"
        "  couplerctl escape -r csb6 58 20 02\n"
        "  couplerctl escape -r acr128u E0:00:00:18:00\n",
    .takes_reader = true,
    .options = OPTIONS(SCRIPT_OPTIONS),
    .run = run_escape,
};
