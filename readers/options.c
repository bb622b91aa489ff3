#include "readers/options.h"

const char *escape_policy_name(enum escape_policy policy)
{
    static const char *const names[] = {
        [ESCAPES_NONE] = "none",
        [ESCAPES_SAFE] = "safe",
        [ESCAPES_STANDARD] = "standard",
        [ESCAPES_ALL] = "all",
    };
    return names[policy];
}
