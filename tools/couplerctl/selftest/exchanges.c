#include "tools/couplerctl/selftest/exchanges.h"

#include "protocol/apdu.h"
#include "protocol/ccid.h"
#include "readers/acs/acs.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/reading.h"

enum {
    APDU_HEADER_SIZE = 5
};

static uint8_t contactless_position(const struct model *model)
{
    uint8_t position = 0;
    while (position + 1U < model->slot_count && model->roles[position] != ROLE_CONTACTLESS)
        position++;
    return position;
}

// The "test:" lines are those of tests/data/reader-logs. Only a USB reader can play a log.
void begin_exchanges(struct selftest *test)
{
    const struct model *model = test->connection->slot->model;
    if (model->usb_product != 0)
        g_string_append_printf(test->exchanges, "# test: run -r %s -c iso14443-4a\n", model->name);
    if (model->vendor == &acs_vendor)
        g_string_append(test->exchanges, "# test: peer acsccid\n");
    g_string_append(test->exchanges, "version: 1\n");
    if (model->has_interface_per_slot)
        g_string_append_printf(test->exchanges, "interface: %u\n", contactless_position(model));
}

static char *message_text(const struct model *model, uint8_t type, struct bytes data)
{
    size_t capacity = CCID_HEADER_SIZE + data.size;
    g_autofree uint8_t *storage = g_malloc(capacity);
    struct buffer message = buffer_on(storage, capacity);
    uint8_t slot = model->has_interface_per_slot ? 0 : contactless_position(model);
    ccid_put_message(&message, &(struct ccid_message){.type = type, .slot = slot, .data = data});
    return hex_text(buffer_bytes(&message), " ");
}

// Data of the same length, 01 02 03 and so on, and then the status word.
static GBytes *without_data(struct bytes response)
{
    uint8_t *copy = g_memdup2(response.data, response.size);
    size_t data_size = response.size >= 2 ? response.size - 2 : response.size;
    for (size_t i = 0; i < data_size; i++)
        copy[i] = (uint8_t)(i + 1);
    return g_bytes_new_take(copy, response.size);
}

static void record_comment(struct selftest *test, struct bytes command, const char *outcome)
{
    g_autofree char *header = hex_text(bytes_first(command, APDU_HEADER_SIZE), " ");
    g_string_append_printf(test->exchanges, "# through the driver: %s%s -> %s\n", header,
                           command.size > APDU_HEADER_SIZE ? " ..." : "", outcome);
}

static bool exchange(struct selftest *test, uint8_t type, struct bytes command, bool hides_data)
{
    struct connection *connection = test->connection;
    gint64 start = g_get_monotonic_time();
    connection->answer = NO_BYTES;
    if (!(type == CCID_ESCAPE ? escape : transmit)(connection, command)) {
        record_comment(test, command, "no answer");
        return false;
    }
    gint64 tenths_of_ms = (g_get_monotonic_time() - start) / 100;

    g_autoptr(GBytes) hidden = without_data(connection->answer);
    struct bytes answer = connection->answer;
    if (hides_data)
        answer.data = g_bytes_get_data(hidden, NULL);
    const struct model *model = connection->slot->model;
    g_autofree char *command_hex = hex_text(command, " ");
    g_autofree char *answer_hex = hex_text(answer, " ");
    g_autofree char *sent = message_text(model, type, command);
    g_autofree char *received = message_text(model, ccid_reply_type(type), answer);
    g_string_append_printf(test->exchanges, "# test: %s %s -> %s\n> %s\n< %s (%u.%u ms)\n",
                           type == CCID_ESCAPE ? "escape" : "send", command_hex, answer_hex, sent,
                           received, (unsigned)(tenths_of_ms / 10), (unsigned)(tenths_of_ms % 10));
    return true;
}

unsigned last_status(const struct selftest *test)
{
    return response_status(test->connection->answer);
}

bool exchange_apdu(struct selftest *test, struct bytes apdu)
{
    return exchange(test, CCID_XFR_BLOCK, apdu, true) && last_status(test) == SW_SUCCESS;
}

bool exchange_apdu_as_escape(struct selftest *test, struct bytes apdu)
{
    return exchange(test, CCID_ESCAPE, apdu, true) && last_status(test) == SW_SUCCESS;
}

bool exchange_escape(struct selftest *test, struct bytes sequence)
{
    struct connection *connection = test->connection;
    if (!exchange(test, CCID_ESCAPE, sequence, false))
        return false;
    struct reading reading = read_answer(connection->controls, sequence, connection->answer);
    connection->answer = reading.data;
    return !reading.failed;
}

bool exchange_privately(struct selftest *test, struct bytes apdu)
{
    struct connection *connection = test->connection;
    connection->answer = NO_BYTES;
    if (!transmit(connection, apdu)) {
        record_comment(test, apdu, "no answer");
        return false;
    }
    struct reading reading = read_response(connection->controls, apdu, connection->answer);
    g_autofree char *outcome =
        g_strdup_printf("%zu bytes, %s (%s)", reading.data.size, reading.status, reading.text);
    record_comment(test, apdu, outcome);
    return !reading.failed && last_status(test) == SW_SUCCESS;
}
