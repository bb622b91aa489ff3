#include <string.h>

#include "support/hex.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    LONGEST_KEY = 24,
    AID_SIZE = 3,
};

static const struct {
    const char *word;
    const char *title;
    size_t size;
    unsigned last_card_key;
} types[] = {
    [KEY_CLASSIC_A] = {"a", "MIFARE Classic key A", CLASSIC_KEY_SIZE, 0},
    [KEY_CLASSIC_B] = {"b", "MIFARE Classic key B", CLASSIC_KEY_SIZE, 0},
    [KEY_ULTRALIGHT_C] = {"ultralight-c", "Ultralight C key", 16, 0},
    [KEY_DESFIRE] = {"desfire", "DESFire key", LONGEST_KEY, 0x0D},
    [KEY_PLUS] = {"plus", "MIFARE Plus key", 16, 0xFFFF},
    [KEY_READER_PIN] = {"pin", "new reader PIN", READER_PIN_SIZE, 0},
};

static char *key_path;
static char *pin_path;
static char *type_text;
static char *aid_text;
static char *card_key_text;
static gboolean is_volatile;
static gboolean as_json;

static bool parse_type(enum key_type *type)
{
    for (*type = KEY_CLASSIC_A; *type < COUNT_OF(types); ++*type)
        if (type_text == NULL || g_ascii_strcasecmp(type_text, types[*type].word) == 0)
            return true;
    return misuse("--type takes a, b, ultralight-c, desfire, plus or pin");
}

// No operand is quoted back: an operand may be a misplaced key.
static bool parse_request(char **operands, struct stored_key *key, struct buffer *aid)
{
    if (strcmp(operands[0], "load") != 0)
        return misuse("usage: couplerctl key %s", key_command.operands);
    if (operands[1] == NULL || operands[2] != NULL || strlen(operands[1]) > 4 ||
        !parse_number(operands[1], UINT8_MAX, &key->number))
        return misuse("give only the key's number. The key comes from --file or a prompt, as "
                      "other users can see a command line");
    if (!parse_type(&key->type))
        return false;

    unsigned last = types[key->type].last_card_key;
    if (card_key_text != NULL && (last == 0 || !parse_number(card_key_text, last, &key->card_key)))
        return misuse("--card-key takes 0 to 13 for a DESFire, and a block for a MIFARE Plus");
    if (card_key_text == NULL && key->type == KEY_PLUS)
        return misuse("a MIFARE Plus key needs its block, such as --card-key 0x4002");
    if (aid_text != NULL &&
        (key->type != KEY_DESFIRE || !hex_parse(aid_text, aid) || aid->size != AID_SIZE))
        return misuse("--aid takes 3 bytes in hex, for a DESFire key");
    key->aid = bytes_of(aid->data, AID_SIZE);
    return !is_volatile || key->type <= KEY_CLASSIC_B ||
           misuse("--volatile is for MIFARE Classic keys");
}

static bool has_place_for(const struct connection *connection, const struct stored_key *key)
{
    if (connection->slot->role != ROLE_CONTACTLESS)
        return fail("keys are loaded through a contactless slot");
    if (is_volatile)
        return true;
    unsigned count = stored_key_count(connection, key->type);
    if (count > 0)
        return key->number < count || fail("this reader takes numbers from 0 to %u for a %s",
                                           count - 1, types[key->type].title);
    g_autofree char *what =
        g_strdup_printf("storing a %s%s", types[key->type].title,
                        key->type <= KEY_CLASSIC_B ? "; --volatile loads one for now" : "");
    return lacks(connection, what);
}

static bool load(struct connection *connection, const struct stored_key *key)
{
    return is_volatile ? load_keys(connection, transmit_successfully, true, key->number, key->value)
                       : connection->controls->store_key(connection, key);
}

static void print_outcome(const struct stored_key *key)
{
    if (!as_json) {
        print("The %s is in %s memory, as number %u.\n", types[key->type].title,
              is_volatile ? "volatile" : "the reader's non-volatile", key->number);
        return;
    }
    json_object *object = json_object_new_object();
    json_add_text(object, "type", types[key->type].word);
    json_add_number(object, "number", key->number);
    json_add_flag(object, "volatile", is_volatile);
    print_json(object);
}

static bool run(const char *reader, char **operands)
{
    struct stored_key key = {0};
    struct buffer aid = LOCAL_BUFFER(AID_SIZE);
    if (!parse_request(operands, &key, &aid))
        return false;
    g_autoptr(Connection) connection = connection_open(reader, NEED_READER);
    if (connection == NULL || !has_place_for(connection, &key))
        return false;

    const char *title = types[key.type].title;
    struct buffer pin = LOCAL_BUFFER(READER_PIN_SIZE);
    struct buffer value = buffer_on((uint8_t[LONGEST_KEY]){0}, types[key.type].size);
    bool has_secrets = (pin_path == NULL || read_secret(pin_path, "reader PIN", &pin)) &&
                       read_secret(key_path != NULL ? key_path : "-", title, &value);
    key.pin = buffer_bytes(&pin);
    key.value = buffer_bytes(&value);
    bool loaded = has_secrets && load(connection, &key);
    buffer_clear(&pin);
    buffer_clear(&value);
    if (loaded)
        print_outcome(&key);
    return loaded;
}

const struct command key_command = {
    .name = "key",
    .operands = "load NUMBER",
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .summary = "Load a key into a reader's key store",
    .details =
        "The key is one line of hex. Without --file, it is asked for, or read from stdin.\n"
        "ACS readers, and --volatile on any reader, need a card in the field.\n\n"
        "Examples:\n"
        "  couplerctl key load 3\n"
        "  couplerctl key load 3 --type b --file gate.key\n"
        "  couplerctl key load 1 -r multi-iso --type desfire --aid C1B1A1 --pin-file reader.pin\n",
    .takes_reader = true,
    .options = OPTIONS(
        TEXT_OPTION("file", 'f', &key_path, "Read the key from this file", "FILE"),
        TEXT_OPTION("type", 't', &type_text, "a (the usual), b, ultralight-c, desfire, plus or pin",
                    "TYPE"),
        FLAG_OPTION("volatile", &is_volatile, "Keep it only while the reader is attached"),
        TEXT_OPTION("pin-file", 0, &pin_path, "The Multi-ISO's PIN, or - to be asked", "FILE"),
        TEXT_OPTION("aid", 0, &aid_text, "The DESFire application, if not 000000", "HEX"),
        TEXT_OPTION("card-key", 0, &card_key_text,
                    "Its number on a DESFire, or its block on a MIFARE Plus", "N"),
        FLAG_OPTION("json", &as_json, "Print an object")),
    .run = run,
};
