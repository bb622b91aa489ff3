#include "tools/couplerctl/text/meaning.h"

#include <stddef.h>

const char *meaning_of(const struct meaning *meanings, unsigned code)
{
    while (meanings->text != NULL && meanings->code != code)
        meanings++;
    return meanings->text;
}
