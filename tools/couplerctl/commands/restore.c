#include "cardfile/cardfile.h"
#include "tools/couplerctl/cards/login.h"
#include "tools/couplerctl/cards/password.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/dump/dump.h"
#include "tools/couplerctl/dump/key_list.h"
#include "tools/couplerctl/dump/views.h"
#include "tools/couplerctl/restore/plan.h"
#include "tools/couplerctl/text/output.h"

static char *keys_path;
static char *password_path;
static char **included;
static gboolean is_dry_run;
static gboolean accepts_wear;
static gboolean as_json;

static bool parse_parts(unsigned *parts)
{
    *parts = PART_BIT(PART_DATA);
    g_autofree char *list = included != NULL ? g_strjoinv(",", included) : g_strdup("");
    g_auto(GStrv) words = g_strsplit(list, ",", -1);
    for (char **word = words; *word != NULL; word++) {
        enum part part = PART_DATA;
        while (part < PART_FIXED && g_ascii_strcasecmp(g_strstrip(*word), part_name(part)) != 0)
            part++;
        if (part == PART_FIXED)
            return misuse("--include takes a list of uid, otp, locks, config and keys");
        *parts |= PART_BIT(part);
    }
    return true;
}

static struct image *load_dump(const char *path)
{
    g_autoptr(GError) error = NULL;
    g_auto(Source) source = {.name = path, .error = &error};
    struct image *image = source_open(&source, path) ? cardfile_read(&source) : NULL;
    if (image == NULL)
        fail("%s", error->message);
    return image;
}

static json_object *plan_as_json(const struct plan *plan)
{
    static const char *const results[] = {
        [TO_WRITE] = "would-write",  [WRITTEN] = "unverified",      [VERIFIED] = "verified",
        [LEFT_ALONE] = "left-alone", [NOT_IN_DUMP] = "not-in-dump",
    };
    json_object *blocks = json_object_new_array();
    for (unsigned i = 0; i < plan->steps->len; i++) {
        const struct step *step = plan_step(plan, i);
        json_object *entry = json_object_new_object();
        json_add_number(entry, "block", step->block);
        json_add_text(entry, "part", part_name(step->part));
        json_add_text(entry, "result", results[step->fate]);
        json_object_array_add(blocks, entry);
    }
    json_object *object = tag_as_json(plan->tag);
    json_object_object_add(object, "blocks", blocks);
    return object;
}

static void print_plan(const struct plan *plan)
{
    static const char *const results[] = {
        [TO_WRITE] = "to be written",
        [WRITTEN] = "written, but cannot be read back",
        [VERIFIED] = "written and verified",
        [LEFT_ALONE] = "left alone, as --include does not name this part",
        [NOT_IN_DUMP] = "left alone, as the dump lacks some bytes",
    };
    unsigned counts[PART_FIXED][COUNT_OF(results)] = {0};
    for (unsigned i = 0; i < plan->steps->len; i++)
        counts[plan_step(plan, i)->part][plan_step(plan, i)->fate]++;
    for (enum part part = PART_DATA; part < PART_FIXED; part++)
        for (size_t fate = 0; fate < COUNT_OF(results); fate++)
            if (counts[part][fate] > 0)
                print("%-7s %u block%s %s\n", part_name(part), counts[part][fate],
                      counts[part][fate] == 1 ? "" : "s", results[fate]);
    if (plan->steps->len == 0)
        print("The card matches the dump already.\n");
}

static bool run(const char *reader, char **operands)
{
    unsigned parts = 0;
    if (!parse_parts(&parts))
        return false;
    g_autoptr(Image) wanted = load_dump(operands[0]);
    g_auto(KeyList) keys = {0};
    g_auto(Password) password = {0};
    if (wanted == NULL || !key_list_load(&keys, keys_path, wanted) ||
        !password_load(&password, password_path))
        return false;

    g_autoptr(Connection) connection = connection_open(reader, NEED_CONTACTLESS_CARD);
    g_auto(Tag) tag = {0};
    g_auto(Plan) plan = {0};
    if (connection == NULL || !tag_open(&tag, connection) ||
        !(accepts_wear || may_try_keys(&tag, buffer_bytes(&keys))) ||
        !tag_give_password(&tag, password_bytes(&password)) ||
        !read_tag(&tag, buffer_bytes(&keys)) || !plan_make(&plan, &tag, wanted, parts) ||
        !(is_dry_run || plan_carry_out(&plan)))
        return false;
    if (as_json)
        print_json(plan_as_json(&plan));
    else
        print_plan(&plan);
    return true;
}

const struct command restore_command = {
    .name = "restore",
    .operands = "FILE",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write a dump back to a storage card",
    .details = "It writes the data blocks that differ, and reads them back. The UID, OTP bits,\n"
               "locks, configuration and keys stay as they are unless --include names them.\n"
               "OTP bits and locks can never be cleared again.\n\n"
               "Examples:\n"
               "  couplerctl restore ticket.nfc\n"
               "  couplerctl restore --include keys --keys old.keys --dry-run ticket.mfd\n",
    .takes_reader = true,
    .takes_wait = true,
    .options = OPTIONS(
        {"include", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &included,
         "Also write any of uid, otp, locks, config, keys", "PARTS"},
        TEXT_OPTION("keys", 'k', &keys_path, "The card's present keys, one on each line", "FILE"),
        PASSWORD_OPTION(&password_path),
        FLAG_OPTION("dry-run", &is_dry_run, "Check all, and write nothing"),
        WEAR_OPTION(&accepts_wear), FLAG_OPTION("json", &as_json, "Print a report as an object")),
    .run = run,
};
