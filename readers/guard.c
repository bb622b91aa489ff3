#include "readers/guard.h"

#include "support/text.h"

enum {
    LONGEST_NAME = 24
};

const struct escape_rule unproven_escape = {
    .kind = ESCAPE_UNPROVEN,
    .effect = "is not known to be harmless",
    .secret = true,
    .moves_cards = true,
};

const struct escape_rule foreign_escape = {
    .kind = ESCAPE_FOREIGN,
    .effect = "is outside the reader's published command set, where firmware loaders hide",
    .secret = true,
    .moves_cards = true,
};

static bool fits(const struct escape_rule *rule, struct bytes command)
{
    size_t last = rule->prefix.size - 1;
    if (command.size <= last || !bytes_start_with(command, bytes_first(rule->prefix, last)))
        return false;
    uint8_t lowest = rule->prefix.data[last];
    uint8_t highest = rule->up_to != 0 ? rule->up_to : lowest;
    size_t size = command.size - rule->prefix.size;
    return command.data[last] >= lowest && command.data[last] <= highest &&
           size >= rule->min_size && (size <= rule->max_size || rule->max_size == ANY_SIZE);
}

const struct escape_rule *guard_find_rule(const struct escape_rule *const *tables,
                                          struct bytes command)
{
    for (; *tables != NULL; tables++)
        for (const struct escape_rule *rule = *tables; rule->prefix.size > 0; rule++)
            if (fits(rule, command))
                return rule;
    return NULL;
}

struct verdict guard_look_up(const struct escape_rule *const *tables, struct bytes command,
                             size_t code_size, const struct escape_rule *otherwise)
{
    const struct escape_rule *rule = guard_find_rule(tables, command);
    if (rule == NULL)
        return (struct verdict){otherwise, code_size};
    return (struct verdict){rule, rule->prefix.size > code_size ? rule->prefix.size : code_size};
}

static enum escape_policy strictest_to_allow(enum escape_kind kind)
{
    if (kind == ESCAPE_HARMLESS)
        return ESCAPES_SAFE;
    return kind == ESCAPE_UNPROVEN ? ESCAPES_STANDARD : ESCAPES_ALL;
}

bool guard_allows(struct verdict verdict, enum escape_policy policy, struct bytes command,
                  struct log *log)
{
    const struct escape_rule *rule = verdict.rule;
    if (rule == NULL)
        return true;
    enum escape_policy needed = strictest_to_allow(rule->kind);
    if (rule->kind != ESCAPE_RESERVED && policy >= needed)
        return true;

    char name[3 * LONGEST_NAME];
    struct bytes shown = bytes_first(bytes_first(command, verdict.name_size), LONGEST_NAME);
    text_from_hex(name, sizeof name, shown);
    const char *more = shown.size < command.size ? "..." : "";
    if (rule->kind == ESCAPE_RESERVED)
        log_error(log, "refused the command %s%s: it %s", name, more, rule->effect);
    else if (policy == ESCAPES_NONE && needed != ESCAPES_ALL)
        log_error(log,
                  "refused the command %s%s: `escape = none` is set; `escape = %s` in "
                  "ifd-coupler.conf allows it",
                  name, more, escape_policy_name(needed));
    else
        log_error(log,
                  "refused the command %s%s: it %s; `escape = %s` in ifd-coupler.conf allows it",
                  name, more, rule->effect, escape_policy_name(needed));
    return false;
}
