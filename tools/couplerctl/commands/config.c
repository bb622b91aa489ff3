#include <string.h>

#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    LONGEST_IN_LIST = 5 // bytes
};

static gboolean as_json;
static gboolean saves;
static gboolean shows_saved;

// One register of one reader.
struct target {
    struct connection *connection;
    const struct register_bank *bank;
    const struct config_register *which;
};

static bool is_in(struct target target, enum memory memory)
{
    unsigned memories =
        target.which->memories != 0 ? target.which->memories : target.bank->memories;
    return (memories & memory) != 0;
}

static bool firmware_has(struct target target)
{
    return target.connection->firmware_version >= target.which->since;
}

// `value` stays empty where the default applies.
static bool read_value(struct target target, enum memory wanted, struct buffer *value)
{
    if (target.which->is_write_only)
        return true;
    bool is_temporary = !is_in(target, MEMORY_SAVED) ||
                        (wanted == MEMORY_TEMPORARY && is_in(target, MEMORY_TEMPORARY) &&
                         !target.bank->hides_temporary);
    return target.bank->read(target.connection, target.which,
                             is_temporary ? MEMORY_TEMPORARY : MEMORY_SAVED, value);
}

static struct bytes or_default(const struct config_register *which, struct bytes value)
{
    return value.size > 0 ? value : which->usual;
}

// In a value of another size, nobody knows which bit is which.
static bool has_fields(const struct config_register *which, struct bytes value)
{
    return which->fields != NULL && value.size == which->size;
}

static json_object *value_as_json(const struct config_register *which, struct bytes value)
{
    bool is_unknown = which->is_write_only && value.size == 0;
    struct bytes shown = is_unknown ? NO_BYTES : or_default(which, value);
    json_object *object = json_object_new_object();
    json_add_text(object, "name", which->name);
    json_add_text(object, "title", which->title);
    json_add_hex(object, "value", shown);
    json_add_flag(object, "default", value.size == 0 && !is_unknown);
    json_object *fields = json_object_new_object();
    for (const struct register_field *field = which->fields;
         has_fields(which, shown) && field->name != NULL; field++)
        json_add_field(fields, field, shown);
    json_object_object_add(object, "fields", fields);
    return object;
}

// `outcome` is NULL unless the value was to be set.
static void print_value(const struct config_register *which, struct bytes value,
                        const char *outcome)
{
    if (as_json) {
        json_object *object = value_as_json(which, value);
        if (outcome != NULL)
            json_add_text(object, "outcome", outcome);
        print_json(object);
        return;
    }
    struct bytes shown = or_default(which, value);
    g_autofree char *hex = hex_text(shown, " ");
    print_styled(STYLE_STRONG, "%s = %s", which->name, hex);
    print("%s\n  %s\n", value.size > 0 ? "" : " (default)",
          outcome != NULL ? outcome : which->title);
    if (!has_fields(which, shown))
        return;
    for (const struct register_field *field = which->fields; field->name != NULL; field++) {
        g_autofree char *text = field_text(field, shown);
        print("  %-20s %-14s %s\n", field->name, text, field->meaning);
    }
}

static bool list(struct target target)
{
    json_object *array = as_json ? json_object_new_array() : NULL;
    for (const struct config_register *const *each = target.bank->registers; *each != NULL;
         each++) {
        target.which = *each;
        if (!firmware_has(target))
            continue;
        struct buffer value = LOCAL_BUFFER(REGISTER_MAX_SIZE);
        if (!read_value(target, shows_saved ? MEMORY_SAVED : MEMORY_TEMPORARY, &value)) {
            json_object_put(array);
            return false;
        }
        if (as_json) {
            json_object_array_add(array, value_as_json(target.which, buffer_bytes(&value)));
            continue;
        }
        struct bytes shown = or_default(target.which, buffer_bytes(&value));
        g_autofree char *hex = shown.size > LONGEST_IN_LIST
                                   ? g_strdup_printf("(%zu bytes)", shown.size)
                                   : hex_text(shown, " ");
        print("%-18s %-15s %s%s\n", target.which->name,
              target.which->is_write_only ? "(write-only)" : hex, target.which->title,
              value.size > 0 || target.which->is_write_only ? "" : " (default)");
    }
    if (as_json)
        print_json(array);
    return true;
}

static bool get(struct target target)
{
    if (target.which->is_write_only)
        return fail("the reader does not tell its %s, which can only be set", target.which->name);
    struct buffer value = LOCAL_BUFFER(REGISTER_MAX_SIZE);
    if (!read_value(target, shows_saved ? MEMORY_SAVED : MEMORY_TEMPORARY, &value))
        return false;
    print_value(target.which, buffer_bytes(&value), NULL);
    return true;
}

static bool assign_fields(const struct config_register *which, char **words, struct bytes present,
                          struct buffer *value)
{
    if (present.size != which->size)
        return fail("%s holds %zu bytes where its manual has %zu: give its value in hex",
                    which->name, present.size, which->size);
    put_bytes(value, present);
    for (; *words != NULL; words++)
        if (!assign_field(which, *words, value))
            return false;
    return true;
}

static bool parse_value(struct target target, char **words, struct bytes present,
                        struct buffer *value)
{
    const struct config_register *which = target.which;
    if (words[1] == NULL && g_ascii_strcasecmp(words[0], "default") == 0) {
        put_bytes(value, target.bank->can_erase ? NO_BYTES : which->usual);
        return which->usual.size > 0 || fail("the manual gives no default for %s", which->name);
    }
    if (strchr(words[0], '=') != NULL)
        return assign_fields(which, words, or_default(which, present), value);

    g_autoptr(GBytes) given = parse_hex_words(words);
    struct bytes bytes = given != NULL ? view_of(given) : NO_BYTES;
    put_bytes(value, bytes);
    return (bytes.size > 0 && bytes.size <= which->size &&
            (bytes.size == which->size || which->may_be_shorter)) ||
           fail("%s takes %s%zu hex digits, FIELD=VALUE, or `default`", which->name,
                which->may_be_shorter ? "up to " : "", 2 * which->size);
}

static const char *outcome_of_set(struct target target)
{
    if (!saves)
        return "Set until the reader restarts.";
    return target.bank->saves_for_next_start ? "Saved. It applies once the reader restarts."
                                             : "Saved.";
}

static bool set(struct target target, char **words)
{
    const struct config_register *which = target.which;
    enum memory memory = saves ? MEMORY_SAVED : MEMORY_TEMPORARY;
    struct buffer present = LOCAL_BUFFER(REGISTER_MAX_SIZE);
    struct buffer wanted = LOCAL_BUFFER(REGISTER_MAX_SIZE);
    if (!read_value(target, memory, &present) ||
        !parse_value(target, words, buffer_bytes(&present), &wanted))
        return false;

    struct bytes value = buffer_bytes(&wanted);
    const char *objection =
        which->objection != NULL && value.size > 0 ? which->objection(value) : NULL;
    if (objection != NULL)
        return fail("refused: %s", objection);
    if (!is_in(target, memory))
        return fail(saves ? "this reader cannot save %s: leave out --save"
                          : "this reader has no temporary %s: add --save to write its memory",
                    which->name);

    if (saves && bytes_equal(or_default(which, value), or_default(which, buffer_bytes(&present)))) {
        print_value(which, buffer_bytes(&present), "It was saved already, so nothing was written.");
        return true;
    }
    if (!target.bank->write(target.connection, which, memory, value))
        return false;
    print_value(which, value, outcome_of_set(target));
    return true;
}

static const struct config_register *register_named(const struct register_bank *bank,
                                                    const char *name)
{
    const struct config_register *const *each = bank->registers;
    while (*each != NULL && g_ascii_strcasecmp((*each)->name, name) != 0)
        each++;
    return *each;
}

static bool run(const char *reader, char **operands)
{
    unsigned count = g_strv_length(operands);
    bool lists = strcmp(operands[0], "list") == 0 && count == 1;
    bool gets = strcmp(operands[0], "get") == 0 && count == 2;
    bool sets = strcmp(operands[0], "set") == 0 && count > 2;
    if (!lists && !gets && !sets)
        return misuse("usage: couplerctl config %s", config_command.operands);
    if (sets ? shows_saved : saves)
        return misuse("--save goes with `set`, and --saved with `list` and `get`");

    g_autoptr(Connection) connection = connection_open(reader, NEED_READER);
    if (connection == NULL)
        return false;
    struct target target = {connection, connection->controls->registers, NULL};
    if (target.bank == NULL)
        return lacks(connection, "settings in the manuals that couplerctl follows");
    if (lists)
        return list(target);
    target.which = register_named(target.bank, operands[1]);
    if (target.which == NULL)
        return fail("this reader has no \"%s\"; `couplerctl config list` shows what it has",
                    operands[1]);
    if (!firmware_has(target))
        return fail("this reader has firmware %s, and %s came with %x.%02x",
                    connection->slot->firmware, target.which->name, target.which->since >> 8U,
                    target.which->since & 0xFFU);
    if (sets && target.which->doubt != NULL)
        return fail("nothing was written, as %s", target.which->doubt);
    return gets ? get(target) : set(target, operands + 2);
}

const struct command config_command = {
    .name = "config",
    .operands = "list | get NAME | set NAME VALUE...",
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .summary = "Show and change a reader's own settings",
    .details =
        "VALUE is hex, `default`, or FIELD=VALUE for any of the fields that `get` shows.\n"
        "Without --save, a value lasts until the reader restarts. Saving wears the reader's\n"
        "memory, and on most readers needs `escape = all` in ifd-coupler.conf. Each model has\n"
        "its own settings, so start with `list`.\n\n"
        "Examples:\n"
        "  couplerctl config list\n"
        "  couplerctl config get polling\n"
        "  couplerctl config set -r k663 protocols iso15693=off iso14443b=off\n"
        "  couplerctl config set -r acr1252u --save polling interval=500\n",
    .takes_reader = true,
    .options =
        OPTIONS(FLAG_OPTION("save", &saves, "Write the reader's non-volatile memory"),
                FLAG_OPTION("saved", &shows_saved, "Show saved values, not temporary ones"),
                FLAG_OPTION("json", &as_json, "Print an object, or for `list` an array of them")),
    .run = run,
};
