#include "ifdhandler/pcscd/first_look.h"

void first_look_expect(struct first_look *look)
{
    look->opener = pthread_self();
    look->has_begun = false;
    look->is_over = false;
}

enum look first_look_take(struct first_look *look)
{
    if (!look->has_begun && pthread_equal(look->opener, pthread_self()))
        return LOOK_BY_OPENER;
    return atomic_exchange(&look->has_begun, true) ? LOOK_LATER : LOOK_FIRST;
}

void first_look_end(struct first_look *look)
{
    look->is_over = true;
}

bool first_look_is_over(const struct first_look *look)
{
    return look->is_over;
}
