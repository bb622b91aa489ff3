// What the settings file says about one reader.
#pragma once

#include "support/log.h"

// Zero is no role, so that one that a table has forgotten shows.
enum slot_role {
    ROLE_CONTACTLESS = 1,
    ROLE_CONTACT,
    ROLE_SAM,
};

#define ROLE_BIT(role) (1U << (role))
#define ALL_ROLES (ROLE_BIT(ROLE_CONTACTLESS) | ROLE_BIT(ROLE_CONTACT) | ROLE_BIT(ROLE_SAM))

// Each allows all that the one before it does.
enum escape_policy {
    ESCAPES_NONE,
    ESCAPES_SAFE,
    ESCAPES_STANDARD,
    ESCAPES_ALL,
};

// As the settings spell it.
const char *escape_policy_name(enum escape_policy policy);

enum beep {
    BEEP_AS_IT_IS,
    BEEP_ON,
    BEEP_OFF,
};

enum {
    READER_PIN_SIZE = 8
};

struct options {
    enum log_level log;
    unsigned timeout_s;
    bool timeout_is_set;
    unsigned poll_interval_ms;
    bool standard_atrs;
    enum escape_policy escapes;
    bool ignore;
    unsigned max_slots;
    unsigned shown_roles;
    enum beep beep;
    bool half_duplex;
    unsigned speed; // 0 leaves it
    bool translate;
    // In hex. It stays with the settings, so that no copies lie about.
    const char *reader_pin;
    // The non-volatile slots that may hold volatile keys.
    unsigned first_key_slot;
    unsigned key_slot_count;
};
