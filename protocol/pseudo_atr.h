// The ATRs that PC/SC Part 3 makes up for contactless cards:
//     3B 8n 80 01 | n historical bytes | TCK
#pragma once

#include "protocol/atr.h"
#include "protocol/pix.h"

enum {
    ATQB_SIZE = 12, // 50, PUPI, application data, protocol info
    PUPI_SIZE = 4,
};

// ISO 14443-4 A and Innovatron cards: their historical bytes, of which the first 15 fit.
void pseudo_atr_put(struct buffer *out, struct bytes historical);
// False for any other ATR, well formed or not.
bool pseudo_atr_parse(struct bytes atr, struct bytes *historical);

// ISO 14443-4 B.
struct type_b_card {
    uint8_t application_data[4];
    uint8_t protocol_info[3];
    uint8_t mbli;
};

void pseudo_atr_put_type_b(struct buffer *out, const struct type_b_card *card);
// Success does not prove type B: a type A card may have such historical bytes too.
bool pseudo_atr_parse_type_b(struct bytes atr, struct type_b_card *card);

// Storage cards.
void pseudo_atr_put_storage(struct buffer *out, struct pix pix);
bool pseudo_atr_parse_storage(struct bytes atr, struct pix *pix);

// The cards' own frames, without their CRC.
bool ats_parse(struct bytes ats, struct bytes *historical);
// An ATQB does not tell the MBLI, which is left 0: "no information".
bool atqb_parse(struct bytes atqb, struct type_b_card *card, struct bytes *pupi);
