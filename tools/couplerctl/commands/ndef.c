#include "cardfile/ndef.h"

#include "cardfile/cardfile.h"
#include "protocol/apdu.h"
#include "tools/couplerctl/cards/password.h"
#include "tools/couplerctl/cards/product.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/ndef/access.h"
#include "tools/couplerctl/ndef/compose.h"
#include "tools/couplerctl/ndef/show.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

enum {
    OWNER_ONLY = 0600, // a message can hold a network's password
};

static char *input_path;
static char *output_path;
static char *language;
static char *password_path;
static gboolean may_format;
static gboolean as_json;

typedef struct visit {
    const char *card_name;
    char *uid;
    struct ndef_content content;
} Visit;

static void visit_clear(struct visit *visit)
{
    g_free(visit->uid);
    g_clear_pointer(&visit->content.message, g_byte_array_unref);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Visit, visit_clear)

// Both write `message` first, unless it is NULL, and then read what the card holds.
static bool visit_storage_card(struct visit *visit, struct connection *connection,
                               const GByteArray *message, struct bytes password)
{
    g_auto(Tag) tag = {0};
    if (!tag_open(&tag, connection) || !tag_give_password(&tag, password))
        return false;
    visit->card_name = tag.image->card_name;
    visit->uid = hex_text(buffer_bytes(&tag.image->uid), "");
    return (message == NULL || storage_write_ndef(&tag, array_bytes(message), may_format)) &&
           storage_read_ndef(&tag, &visit->content);
}

static bool visit_processor_card(struct visit *visit, struct connection *connection,
                                 const GByteArray *message, struct bytes password)
{
    visit->card_name = ask_product(connection).name;
    if (password.size > 0)
        return fail("this card (%s) takes no password", visit->card_name);
    if (!transmit(connection, BYTES(APDU_CLASS_READER, INS_GET_DATA, 0, 0, 0)))
        return false;
    if (response_status(connection->answer) == SW_SUCCESS)
        visit->uid = hex_text(response_data(connection->answer), "");
    return (message == NULL || type4_write_ndef(connection, array_bytes(message))) &&
           type4_read_ndef(connection, &visit->content);
}

static json_object *visit_as_json(const struct visit *visit, const GPtrArray *records)
{
    const struct ndef_content *content = &visit->content;
    g_autofree char *message = hex_text(array_bytes(content->message), "");
    json_object *object = json_object_new_object();
    json_add_text(object, "card", visit->card_name);
    json_add_text(object, "uid", visit->uid);
    json_add_number(object, "capacity", (int64_t)content->capacity);
    json_add_flag(object, "read_only", content->is_read_only);
    json_object_object_add(object, "message", json_object_new_string(message));
    json_object_object_add(object, "records", records_as_json(records));
    return object;
}

static bool save(struct bytes message)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GString) content = g_string_new_len((const char *)message.data, (gssize)message.size);
    return cardfile_create(output_path, content, OWNER_ONLY, &error) || fail("%s", error->message);
}

static bool report(const struct visit *visit, const GByteArray *written)
{
    struct bytes message = array_bytes(visit->content.message);
    if (written != NULL && !bytes_equal(array_bytes(written), message))
        return fail("the message reads back other than it was written");
    if (output_path != NULL && !save(message))
        return false;
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) records = ndef_decode(message, &error);
    if (records == NULL)
        return fail("the card's message is not sound: %s", error->message);

    if (as_json)
        print_json(visit_as_json(visit, records));
    else if (written != NULL)
        print("Wrote and verified %zu of the %zu bytes that this %s holds.\n", message.size,
              visit->content.capacity, visit->card_name);
    else if (records->len == 0)
        remark("the card's message is empty");
    else
        print_records(records);
    return true;
}

static bool check_options(bool writes)
{
    if (!writes && (has_record_options() || input_path != NULL || language != NULL || may_format))
        return misuse("--uri, --text, --language, --file and --initialize are for `ndef write`");
    if (writes && output_path != NULL)
        return misuse("--output is for `ndef read`");
    if (writes && has_record_options() == (input_path != NULL))
        return misuse("give the message with --uri and --text, or else with --file");
    return true;
}

static bool run(const char *reader, char **operands)
{
    int action = POSITION_OF(operands[0], "read", "write");
    bool writes = action == 1;
    if (action < 0)
        return misuse("usage: couplerctl ndef %s", ndef_command.operands);
    if (!check_options(writes))
        return false;
    g_autoptr(GByteArray) message = NULL;
    if (writes)
        message = input_path != NULL ? message_from_file(input_path)
                                     : message_from_options(language != NULL ? language : "en");
    g_auto(Password) password = {0};
    if ((writes && message == NULL) || !password_load(&password, password_path))
        return false;

    g_autoptr(Connection) connection = connection_open(reader, NEED_CONTACTLESS_CARD);
    g_auto(Visit) visit = {0};
    return connection != NULL &&
           (is_storage_card(connection) ? visit_storage_card : visit_processor_card)(
               &visit, connection, message, password_bytes(&password)) &&
           report(&visit, message);
}

// ISO C has no conversion from a function to GLib's untyped pointer.
#define RECORD_OPTION(name, help, value) \
    { \
        name, 0, G_OPTION_FLAG_FILENAME, G_OPTION_ARG_CALLBACK, \
            G_GNUC_EXTENSION(void *) take_record_option, help, value \
    }

const struct command ndef_command = {
    .name = "ndef",
    .operands = "read | write",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Read or write a tag's NDEF message",
    .details = "It takes Type 2, Type 4, ISO 15693 and MIFARE Classic cards. `write` replaces the\n"
               "message, with a record for each --uri and --text, and reads it back.\n\n"
               "Examples:\n"
               "  couplerctl ndef read\n"
               "  couplerctl ndef write --uri https://example.org --text \"Gate 1\"\n"
               "  couplerctl ndef write --initialize --file poster.ndef\n",
    .takes_reader = true,
    .takes_wait = true,
    .options = OPTIONS(
        RECORD_OPTION("uri", "Write a URI record", "URI"),
        RECORD_OPTION("text", "Write a text record", "TEXT"),
        TEXT_OPTION("language", 0, &language, "The language of the texts, if not en", "TAG"),
        TEXT_OPTION("file", 'f', &input_path, "Write this message, as bytes or in hex", "FILE"),
        FLAG_OPTION("initialize", &may_format, "Format a card that is not formatted for NDEF"),
        TEXT_OPTION("output", 'o', &output_path, "Save the message's bytes in this new file",
                    "FILE"),
        PASSWORD_OPTION(&password_path),
        FLAG_OPTION("json", &as_json, "Print the message as an object")),
    .run = run,
};
