#include "readers/part3/part3.h"

#include <string.h>

#include "protocol/pseudo_atr.h"
#include "readers/part3/commands.h"
#include "readers/vendor.h"

// Keys and card state are kept for one slot, as no model has a second antenna slot.
static bool is_translated(const struct coupler *coupler, unsigned slot)
{
    const struct slot_description *slots = coupler->description.slots;
    unsigned first = 0;
    while (first < slot && slots[first].role != ROLE_CONTACTLESS)
        first++;
    return coupler->options.translate && first == slot && slots[slot].role == ROLE_CONTACTLESS;
}

static struct request new_request(struct coupler *coupler, unsigned slot)
{
    return (struct request){
        .coupler = coupler,
        .slot = slot,
        .interpreter = coupler->vendor->interpreter_of(coupler),
        .card = &coupler->card,
    };
}

void part3_start(struct coupler *coupler)
{
    // Only a key in non-volatile memory is sure to be there still, and only in the same reader.
    struct key_ring *ring = coupler->keys;
    const struct link_identity *identity = &coupler->description.identity;
    const struct interpreter *interpreter = coupler->vendor->interpreter_of(coupler);
    if (interpreter == NULL || interpreter->store_key == NULL ||
        identity->serial_number[0] == '\0' ||
        strcmp(identity->serial_number, ring->reader.serial_number) != 0)
        wipe(ring->in_reader, sizeof ring->in_reader);
    ring->reader = *identity;
}

// A session that outlasted its card or its application would leave the reader blind.
void part3_release_card(struct coupler *coupler, unsigned slot)
{
    if (!is_translated(coupler, slot))
        return;
    struct request request = new_request(coupler, slot);
    request.by_escape = true;
    if (coupler->card.in_session && request.interpreter != NULL &&
        !request.interpreter->has_transparent_session)
        session_steer(&request, SESSION_END);
    wipe(&coupler->card, sizeof coupler->card);
}

static enum card_family family_of(struct pix pix)
{
    enum {
        MY_D_MOVE = 0x0027,
        MY_D_NFC = 0x0028,
        PLUS_SL1_2K = 0x0036,
        PLUS_SL1_4K = 0x0037,
        ULTRALIGHT_EV1 = 0x003D,
    };
    switch (pix.name) {
    case PIX_CLASSIC_1K:
    case PIX_CLASSIC_4K:
    case PIX_MINI:
    case PLUS_SL1_2K:
    case PLUS_SL1_4K:
        return FAMILY_CLASSIC;
    case PIX_ULTRALIGHT:
    case PIX_ULTRALIGHT_C:
    case ULTRALIGHT_EV1:
    case MY_D_MOVE:
    case MY_D_NFC:
        return FAMILY_TYPE2;
    default:
        return pix.standard == PIX_ISO15693_3 || pix.standard == PIX_ISO15693_3 + 1
                   ? FAMILY_ISO15693
                   : FAMILY_OTHER_STORAGE;
    }
}

void part3_meet_card(struct coupler *coupler, unsigned slot, struct bytes atr)
{
    if (!is_translated(coupler, slot))
        return;
    struct card_state *card = &coupler->card;
    struct buffer copy = buffer_on(card->atr, sizeof card->atr);
    put_bytes(&copy, atr);
    card->atr_size = copy.size;

    card->family = FAMILY_PROCESSOR;
    if (pseudo_atr_parse_storage(atr, &card->pix)) {
        card->pix = pix_registered(card->pix, coupler->vendor->dialect);
        card->family = family_of(card->pix);
    }
}

static uint16_t run(struct request *request)
{
    bool is_well_formed = apdu_parse(request->bytes, &request->apdu);
    uint8_t ins = request->apdu.ins;
    if (ins == INS_OBSOLETE_AUTHENTICATE) // it has no Lc
        return part3_authenticate(request);

    switch (is_well_formed ? ins : 0) {
    case INS_GET_DATA:
        return part3_get_data(request);
    case INS_LOAD_KEYS:
        return part3_load_keys(request);
    case INS_GENERAL_AUTHENTICATE:
        return part3_authenticate(request);
    case INS_READ_BINARY:
        return part3_read_binary(request);
    case INS_UPDATE_BINARY:
        return part3_update_binary(request);
    case INS_ENVELOPE:
        return part3_run_objects(request);
    default:
        if (bytes_contain(request->interpreter->key_users, ins))
            part3_restore_keys(request);
        return request_pass_on(request);
    }
}

bool part3_transmit(struct coupler *coupler, unsigned slot, struct bytes apdu,
                    struct buffer *response, enum outcome *outcome)
{
    if (!bytes_start_with(apdu, BYTES(APDU_CLASS_READER)) || !is_translated(coupler, slot))
        return false;
    struct request request = new_request(coupler, slot);
    if (request.interpreter == NULL)
        return false;
    request.bytes = apdu;
    request.response = response;

    uint16_t status = run(&request);
    if (!request.passed_on)
        put_be16(response, status != 0 ? status : SW_NO_DIAGNOSIS);
    *outcome = request.outcome;
    return true;
}
