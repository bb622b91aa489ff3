// Checks whether pcscd answers, which slots pcscd lists, and which devices pcscd may open.
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>

#include "tools/couplerctl/doctor/doctor.h"
#include "tools/couplerctl/pcsc/card.h"

// The numbers on one line of /proc/PID/status.
static char **status_numbers(const char *status, const char *key)
{
    g_autofree char *pattern = g_strdup_printf("^%s:[ \t]*([0-9 \t]*)", key);
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_MULTILINE | G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    g_autofree char *numbers =
        g_regex_match(regex, status, 0, &match) ? g_match_info_fetch(match, 1) : g_strdup("");
    return g_strsplit_set(g_strstrip(numbers), " \t", -1);
}

static void add_groups(struct account *account, const char *status, const char *key)
{
    g_auto(GStrv) numbers = status_numbers(status, key);
    for (char **number = numbers; *number != NULL; number++) {
        gid_t group = (gid_t)g_ascii_strtoull(*number, NULL, 10);
        g_array_append_val(account->groups, group);
    }
}

static void find_account(struct examination *examination)
{
    struct account *account = &examination->account;
    g_autofree char *status =
        examination->process != NULL ? read_small_file(examination->process, "status") : NULL;
    if (status == NULL)
        return;
    g_auto(GStrv) users = status_numbers(status, "Uid");
    account->is_known = users[0] != NULL;
    account->uid = account->is_known ? (uid_t)g_ascii_strtoull(users[0], NULL, 10) : 0;
    add_groups(account, status, "Gid");
    add_groups(account, status, "Groups");
}

static char *user_name(uid_t uid)
{
    const struct passwd *user = getpwuid(uid);
    return user != NULL ? g_strdup(user->pw_name) : g_strdup_printf("%u", uid);
}

static void describe_slot(const struct pcsc_slot *slot)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(text, "%s, %s", role_name(slot->role), pcsc_slot_state(slot));
    if (card_name(slot) != NULL)
        g_string_append_printf(text, " (%s)", card_name(slot));
    if (slot->firmware != NULL)
        g_string_append_printf(text, ", firmware %s", slot->firmware);
    if (slot->port != NULL)
        g_string_append_printf(text, ", port %s", slot->port);
    found_fine("%u: %s: %s, %s", slot->index, slot->title, text->str,
               slot->is_ours ? "ifd-coupler" : "another driver, or held by a program");
}

// A reader that is away is one problem, whatever the number of slots.
static void check_slots(struct examination *examination)
{
    const struct pcsc_slot *reported = NULL;
    for (unsigned i = 0; examination->slots != NULL && i < examination->slots->len; i++) {
        const struct pcsc_slot *slot = examination->slots->pdata[i];
        if (slot->port != NULL)
            note_reader(examination, slot->model, slot->port, slot->serial_number);
        if (slot->outage == NULL) {
            describe_slot(slot);
        } else if (reported == NULL || !pcsc_slots_share_reader(reported, slot)) {
            reported = slot;
            found_problem(examination, "%.*s, on port %s, is unavailable",
                          (int)pcsc_slot_reader_length(slot), slot->title,
                          slot->port != NULL ? slot->port : "unknown");
            advise("%s", slot->outage);
        }
    }
}

void check_daemon(struct examination *examination)
{
    begin_section("pcscd");
    g_auto(GStrv) names = NULL;
    LONG result = lookout_names(&names);
    locate_daemon(examination); // only now, as that call may have started pcscd
    find_account(examination);
    if (result != SCARD_S_SUCCESS) {
        found_problem(examination, "pcscd does not answer: %s", pcsc_stringify_error(result));
        advise("%s", pcsc_explain(result));
        return;
    }

    if (IS_MACOS) {
        found_fine("macOS's smart card service answers");
    } else if (examination->account.is_known) {
        g_autofree char *user = user_name(examination->account.uid);
        found_fine("%spcscd answers, and runs as user %s",
                   examination->is_simulated ? "the simulator's " : "", user);
    } else {
        found_doubt(
            "pcscd answers, but its process cannot be seen, so permissions are not checked");
        advise("run this as root, on the machine that pcscd runs on");
    }
    examination->slots = list_slots();
    check_slots(examination);
    if (!IS_MACOS && g_strv_length(names) == OLD_SLOT_LIMIT) {
        found_doubt("pcscd lists %d slots, so it may have no room for another", OLD_SLOT_LIMIT);
        advise(SLOT_LIMIT_ADVICE);
    }
    if (names[0] == NULL) {
        found_problem(examination, "pcscd lists no reader");
        advise(
            IS_MACOS
                ? "plug one in; if it is, see macos.md in the manual"
                : "plug one in, or enter a serial one in reader.conf; then see the findings below");
    }
}

static bool may_use(const struct account *account, const struct stat *node)
{
    mode_t needed = node->st_uid == account->uid ? S_IRUSR | S_IWUSR : S_IROTH | S_IWOTH;
    for (unsigned i = 0; i < account->groups->len && node->st_uid != account->uid; i++)
        if (g_array_index(account->groups, gid_t, i) == node->st_gid)
            needed = S_IRGRP | S_IWGRP;
    return account->uid == 0 || (node->st_mode & needed) == needed;
}

bool check_access(struct examination *examination, const char *node, const char *remedy)
{
    struct stat status;
    if (!examination->account.is_known || stat(node, &status) != 0 ||
        may_use(&examination->account, &status))
        return true;
    g_autofree char *user = user_name(examination->account.uid);
    g_autofree char *owner = user_name(status.st_uid);
    const struct group *group = getgrgid(status.st_gid);
    found_problem(examination, "pcscd's user %s may not use %s (owner %s, group %s, mode %03o)",
                  user, node, owner, group != NULL ? group->gr_name : "unnamed",
                  status.st_mode & 0777U);
    advise("%s", remedy);
    return false;
}
