#include "readers/escape_rule.h"

#include "support/text.h"

const struct escape_rule undescribed_escape = {
    .kind = ESCAPE_UNDESCRIBED,
    .effect = "is not in the reader's manual",
    .secret = true,
    .moves_cards = true,
};

const struct escape_rule *escape_rule_for(const struct escape_rule *rules, size_t count,
                                          struct bytes escape)
{
    for (const struct escape_rule *rule = rules; rule < rules + count; rule++) {
        size_t size = bytes_after(escape, rule->prefix.size).size;
        if (bytes_start_with(escape, rule->prefix) && size >= rule->min_size &&
            size <= rule->max_size)
            return rule;
    }
    return &undescribed_escape;
}

bool escape_is_allowed(const struct escape_rule *rule, enum escape_policy policy,
                       struct bytes command, struct log *log)
{
    if (rule->kind != ESCAPE_RESERVED &&
        (policy == ESCAPES_ALL || (policy == ESCAPES_SAFE && rule->kind == ESCAPE_HARMLESS)))
        return true;

    // Enough to recognise the command by, and too little to reach a key.
    char start[8];
    text_from_hex(start, sizeof start, bytes_first(command, 2));
    if (rule->kind == ESCAPE_RESERVED)
        log_error(log, "refused the command %s...: it %s", start, rule->effect);
    else if (rule->kind == ESCAPE_HARMLESS)
        log_error(log,
                  "refused the command %s...: `escape = none` is set; `escape = safe` in "
                  "ifd-coupler.conf allows it",
                  start);
    else
        log_error(log,
                  "refused the command %s...: it %s; `escape = all` in ifd-coupler.conf allows it",
                  start, rule->effect);
    return false;
}
