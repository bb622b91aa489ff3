#include "tools/couplerctl/dump/dump.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cardfile/cardfile.h"
#include "tools/couplerctl/cards/login.h"
#include "tools/couplerctl/cards/password.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/dump/key_list.h"
#include "tools/couplerctl/dump/views.h"
#include "tools/couplerctl/text/output.h"

enum {
    OWNER_ONLY = 0600, // a dump can hold keys
};

#define HEX_VIEW "hex"

static char *keys_path;
static char *password_path;
static char *output_path;
static char *format_text;
static gboolean is_strict;
static gboolean accepts_wear;
static gboolean as_json;

static const char *format_named(const char *name)
{
    return g_ascii_strcasecmp(name, HEX_VIEW) == 0 ? HEX_VIEW : cardfile_format_named(name);
}

// NULL if --format names none.
static const char *chosen_format(void)
{
    if (format_text != NULL || output_path == NULL)
        return format_named(format_text != NULL ? format_text : HEX_VIEW);
    const char *dot = strrchr(output_path, '.');
    const char *format = dot != NULL ? format_named(dot + 1) : NULL;
    return format != NULL ? format : "nfc";
}

static bool check_options(const char *format)
{
    if (format == NULL)
        return misuse("--format takes hex, nfc, json, eml, mct or bin");
    if (output_path != NULL)
        return !g_file_test(output_path, G_FILE_TEST_EXISTS) ||
               fail("%s exists, and is left as it is", output_path);
    if (as_json && format_text != NULL)
        return misuse("with --json, --format needs --output");
    return strcmp(format, "bin") != 0 || !isatty(STDOUT_FILENO) ||
           misuse("the bin format is not for a terminal: name a file with --output");
}

static GString *render(const struct image *read, const char *format)
{
    if (strcmp(format, HEX_VIEW) == 0)
        return image_as_hex_view(read);
    g_autoptr(Image) image = image_copy(read);
    image->comment = "Read by couplerctl. ?? is a byte that could not be read.";
    // A format that cannot mark a secret gets the zeros that an NTAG gives for its password.
    for (unsigned block = 0; block < image->block_count && !cardfile_marks_unknown(format); block++)
        if (is_secret_page(image, block) && !image_knows(image, block, 0))
            image_fill(image, block, 0, BYTES(0, 0, 0, 0));
    g_autoptr(GError) error = NULL;
    GString *content = cardfile_render(image, format, &error);
    if (content == NULL)
        fail("%s", error->message);
    return content;
}

static bool deliver(const struct tag *tag, const char *format)
{
    const struct image *image = tag->image;
    unsigned holes = count_holes(image);
    if (holes > 0 && is_strict)
        return fail("%u of %u blocks could not be read in full, so --strict gives no dump", holes,
                    image->block_count);
    g_autoptr(GError) error = NULL;
    g_autoptr(GString) content = render(image, format);
    if (content == NULL)
        return false;
    if (output_path != NULL && !cardfile_create(output_path, content, OWNER_ONLY, &error))
        return fail("%s", error->message);
    if (as_json)
        print_json(dump_as_json(tag, output_path));
    else if (output_path == NULL)
        fwrite(content->str, 1, content->len, stdout);

    if (holes > 0)
        remark("%u of %u blocks could not be read in full; %s marks each missing byte", holes,
               image->block_count, strcmp(format, "mct") == 0 ? "--" : "??");
    if (tag->may_go_on)
        remark("the card's size is unknown, so the dump ends at the first block that it refused");
    return true;
}

static bool run(const char *reader, char **operands)
{
    (void)operands;
    const char *format = chosen_format();
    g_auto(KeyList) keys = {0};
    g_auto(Password) password = {0};
    if (!check_options(format) || !key_list_load(&keys, keys_path, NULL) ||
        !password_load(&password, password_path))
        return false;

    g_autoptr(Connection) connection = connection_open(reader, NEED_CONTACTLESS_CARD);
    g_auto(Tag) tag = {0};
    if (connection == NULL || !tag_open(&tag, connection))
        return false;
    if (strcmp(format, HEX_VIEW) != 0 && tag.image->kind == IMAGE_OTHER)
        return fail("the %s format has no place for this card (%s): use --format hex", format,
                    tag.image->card_name);
    return (accepts_wear || may_try_keys(&tag, buffer_bytes(&keys))) &&
           tag_give_password(&tag, password_bytes(&password)) &&
           read_tag(&tag, buffer_bytes(&keys)) && deliver(&tag, format);
}

const struct command dump_command = {
    .name = "dump",
    .summary = "Read all of a storage card",
    .details = "On a MIFARE Classic it tries each key of --keys, then the factory's, MAD's and\n"
               "NDEF's. ?? marks a byte that could not be read. The ending of --output picks the\n"
               "format: .nfc (Flipper Zero), .json and .eml (Proxmark3), .mct (MIFARE Classic\n"
               "Tool), .bin or .hex. `restore` and coupler-sim load all but hex.\n\n"
               "Examples:\n"
               "  couplerctl dump\n"
               "  couplerctl dump --keys site.keys --output ticket.nfc\n"
               "  couplerctl dump --password-file - --strict -o tag.bin\n",
    .takes_reader = true,
    .takes_wait = true,
    .options = OPTIONS(
        TEXT_OPTION("keys", 'k', &keys_path, "A file with one key in hex on each line", "FILE"),
        TEXT_OPTION("output", 'o', &output_path, "Write to this new file", "FILE"),
        TEXT_OPTION("format", 0, &format_text, "hex, nfc, json, eml, mct or bin", "FORMAT"),
        PASSWORD_OPTION(&password_path),
        FLAG_OPTION("strict", &is_strict, "Fail, and give no dump, if a block cannot be read"),
        WEAR_OPTION(&accepts_wear), FLAG_OPTION("json", &as_json, "Print a report as an object")),
    .run = run,
};
