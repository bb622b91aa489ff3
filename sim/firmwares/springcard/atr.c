// The name and the ATR that a reader gives to a contactless card.
#include "protocol/pseudo_atr.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/springcard/repertoire.h"
#include "sim/firmwares/springcard/springcard.h"

enum {
    PIX_SRI = 0x0007
};

static uint16_t own_name_for(const struct sim_reader *reader, const struct card *card)
{
    const struct card_kind *kind = &card->kind;
    bool is_large = kind->block_count * kind->block_size > 64;
    if (is_type2(card))
        return is_large && !springcard_is_older_than(reader, CSB6_WITH_LARGE_TYPE2_NAME)
                   ? PIX_ULTRALIGHT_C
                   : PIX_ULTRALIGHT;
    if (kind->pix.name == PIX_SRI && springcard_is_older_than(reader, CSB6_WITH_STANDARD_SRI_NAME))
        return is_large ? 0xFFB3 : 0xFFB5;
    if (kind->technology == TECH_PICOPASS)
        return 0xFFB7;
    if (kind->pix.name == 0x0031)
        return 0xFFB8; // a CryptoRF that the manuals do not list
    if (kind->pix.name != PIX_NO_NAME)
        return kind->pix.name;

    switch (kind->technology) {
    case TECH_ISO14443A:
        return 0xFFA0;
    case TECH_CTS:
        return kind->block_count > 16 ? 0xFFB2 : 0xFFB1;
    case TECH_INNOVATRON:
        return 0xFFC0;
    case TECH_EM4134:
        return 0xFFD6;
    case TECH_ISO15693:
        if (card->uid[6] == 0x02)
            return kind->block_count > 256 ? 0xFFD3 : 0xFFD2;
        return card->uid[6] == 0x16 ? 0xFFD1 : 0xFFD0;
    default:
        return 0xFFB0;
    }
}

struct pix springcard_pix(const struct sim_slot *slot)
{
    uint16_t name = own_name_for(slot->reader, slot->card);
    if (name >= 0xFF00 && springcard_slot_options(slot->reader) & ONLY_REGISTERED_NAMES)
        name = PIX_NO_NAME;
    return (struct pix){slot->card->kind.pix.standard, name};
}

void springcard_put_atr(const struct sim_slot *slot, struct buffer *atr)
{
    const struct card *card = slot->card;
    if (!springcard_ram(slot->reader)->found_at_layer_4) {
        pseudo_atr_put_storage(atr, springcard_pix(slot));
    } else if (card->kind.technology == TECH_INNOVATRON &&
               (springcard_slot_options(slot->reader) & REAL_INNOVATRON_ATR ||
                springcard_is_older_than(slot->reader, CSB6_WITH_INNOVATRON_PSEUDO_ATR))) {
        put_bytes(atr, BYTES(0x3B, (uint8_t)(0x60 | card->kind.greeting.size), 0x00, 0x00));
        put_bytes(atr, card->kind.greeting);
    } else {
        put_part3_atr(card, springcard_pix(slot), atr);
    }
}
