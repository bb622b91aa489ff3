// What is known of one reader and its slots.
#pragma once

#include "readers/model.h"

struct slot_description {
    enum slot_role role;
    char name[32];
    struct link_limits limits;
};

struct coupler_description {
    const struct model *model;
    struct link_identity identity;
    char firmware[32];
    unsigned slot_count;
    unsigned parallel_slots; // how many can work at once
    struct slot_description slots[LINK_MAX_SLOTS];
};
