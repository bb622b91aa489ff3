// The writes that give a card the memory of an image. All are checked before any is made.
#pragma once

#include "tools/couplerctl/cards/tag.h"
#include "tools/couplerctl/restore/parts.h"

enum fate {
    TO_WRITE,
    WRITTEN, // but not read back
    VERIFIED,
    LEFT_ALONE,  // its part was not asked for
    NOT_IN_DUMP, // the image lacks some of its bytes
};

// The bytes of one part in one block, where the card is not known to have them already.
struct step {
    unsigned block;
    enum part part;
    enum fate fate;
    enum key_type key_type; // that may write the block of a Classic
};

typedef struct plan {
    struct tag *tag; // has been read in full
    const struct image *wanted;
    GArray *steps; // of struct step, in the order of writing
} Plan;

// plan.c. `parts` is a set of PART_BIT().
bool plan_make(struct plan *plan, struct tag *tag, const struct image *wanted, unsigned parts);
void plan_clear(struct plan *plan);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Plan, plan_clear)
struct step *plan_step(const struct plan *plan, unsigned index);
unsigned plan_count(const struct plan *plan, enum fate fate);
// Whether the card is known to have the step's bytes.
bool step_is_done(const struct plan *plan, const struct step *step);

// write.c
bool plan_carry_out(struct plan *plan);
