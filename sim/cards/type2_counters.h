// The one-way counters of NTAG and Ultralight EV1 chips, as Flipper Zero's emulation has them.
#pragma once

#include "sim/cards/type2.h"

enum {
    NTAG203_COUNTER_PAGE = 0x29
};

// An NTAG213, NTAG215 or NTAG216 counts its first read after each reset, if it is set to.
void ntag_count_read(struct card *card);
// Those chips can show their UID and that counter as text, in place of a page's own bytes.
void ntag_mirror_into(const struct card *card, unsigned page, uint8_t *bytes);

// READ_CNT, INCR_CNT and CHECK_TEARING_EVENT. Each returns false for a NAK.
bool type2_read_counter(const struct card *card, unsigned number, struct buffer *answer);
bool type2_increment_counter(struct card *card, unsigned number, uint32_t amount);
bool type2_check_tearing(const struct card *card, unsigned number, struct buffer *answer);

// The first write sets the counter. A later write adds its lowest four bits.
enum card_result ntag203_write_counter(struct card *card, struct bytes data);
