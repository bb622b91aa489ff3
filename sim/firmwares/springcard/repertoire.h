// What a reader has, by its family and, in the CSB6 group, by its firmware version.
#pragma once

#include "sim/core/reader.h"

// The versions of the CSB6 manual that changed more than the lists below.
enum csb6_version {
    CSB6_WITH_INNOVATRON_PSEUDO_ATR = 0x0152,
    CSB6_WITH_STANDARD_SRI_NAME = 0x0155,
    CSB6_WITH_LARGE_TYPE2_NAME = 0x0162,
    CSB6_WITH_LONG_ADDRESSES = 0x0170,
    CSB6_WITH_KEY_SELECTORS = 0x0170,
};

// False outside the CSB6 group.
bool springcard_is_older_than(const struct sim_reader *reader, uint16_t version);
bool springcard_has_technology(const struct sim_reader *reader, enum technology technology);
// Whether the register's stored value has any effect.
bool springcard_heeds_register(const struct sim_reader *reader, uint8_t address);
// SW_SUCCESS if the firmware has this instruction with this P1 and P2, or else the refusal.
uint16_t springcard_check_header(const struct sim_reader *reader, const struct apdu *apdu);
