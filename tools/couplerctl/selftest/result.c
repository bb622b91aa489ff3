#include "tools/couplerctl/selftest/selftest.h"

#define RETURN_RESULT(which) \
    struct result result = {.verdict = (which)}; \
    va_list rest; \
    va_start(rest, format); \
    g_vsnprintf(result.detail, sizeof result.detail, format, rest); \
    va_end(rest); \
    return result

struct result holds(const char *format, ...)
{
    RETURN_RESULT(VERDICT_HOLDS);
}

struct result fails(const char *format, ...)
{
    RETURN_RESULT(VERDICT_FAILS);
}

struct result not_checked(const char *format, ...)
{
    RETURN_RESULT(VERDICT_NOT_CHECKED);
}
