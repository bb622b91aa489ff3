#include "readers/part3/part3.h"

#include "protocol/pseudo_atr.h"
#include "readers/part3/commands.h"
#include "readers/part3/key_ring.h"
#include "readers/vendor.h"

static bool is_translated(const struct part3 *part3, unsigned slot)
{
    return part3->translates && part3->slot == slot;
}

static struct request new_request(struct part3 *part3)
{
    return (struct request){
        .device = part3->device,
        .slot = part3->slot,
        .family = part3->device->family,
        .options = part3->options,
        .keys = part3->keys,
        .card = &part3->card,
    };
}

void part3_find_antenna(struct part3 *part3, const struct coupler_description *description)
{
    part3->slot = 0;
    while (part3->slot < description->slot_count &&
           description->slots[part3->slot].role != ROLE_CONTACTLESS)
        part3->slot++;
    part3->translates = part3->options->translate && part3->slot < description->slot_count;
}

void part3_start(struct part3 *part3, struct device *device, const struct options *options,
                 const struct coupler_description *description, struct key_ring *keys)
{
    *part3 = (struct part3){.device = device, .options = options, .keys = keys};
    part3_find_antenna(part3, description);
    // Only a key in non-volatile memory is sure to be there still.
    if (device->family->keys.store == NULL)
        wipe(keys->in_reader, sizeof keys->in_reader);
}

void part3_watch(struct part3 *part3, struct bytes command, struct bytes answer)
{
    const struct device *device = part3->device;
    struct apdu load;
    int replaced = device->vendor->key_replaced_by != NULL
                       ? device->vendor->key_replaced_by(command, answer)
                       : NO_KEY;
    if (device->passes_class_ff) // keys can be loaded out of the driver's sight
        wipe(part3->keys, sizeof *part3->keys);
    else if (replaced != NO_KEY)
        key_ring_forget(part3->keys, (unsigned)replaced);
    else if (part3->translates && apdu_parse(command, &load) && load.cla == APDU_CLASS_READER &&
             load.ins == INS_LOAD_KEYS)
        key_ring_watch_load(part3->keys, device, &load, response_status(answer));
}

// A session that outlasted its card or its application would leave the reader blind.
void part3_release_card(struct part3 *part3, unsigned slot)
{
    if (!is_translated(part3, slot))
        return;
    struct request request = new_request(part3);
    request.by_escape = true;
    if (part3->card.in_session && !part3->card.session_is_readers &&
        !request_has(&request, HAS_SESSION) && !part3->device->passes_class_ff)
        session_steer(&request, SESSION_END);
    wipe(&part3->card, sizeof part3->card);
}

static enum part3_card_kind kind_of(struct pix pix)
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
        return KIND_CLASSIC;
    case PIX_ULTRALIGHT:
    case PIX_ULTRALIGHT_C:
    case ULTRALIGHT_EV1:
    case MY_D_MOVE:
    case MY_D_NFC:
        return KIND_TYPE2;
    default:
        return pix.standard == PIX_ISO15693_3 || pix.standard == PIX_ISO15693_3 + 1
                   ? KIND_ISO15693
                   : KIND_OTHER_STORAGE;
    }
}

void part3_meet_card(struct part3 *part3, unsigned slot, struct bytes atr)
{
    if (!is_translated(part3, slot))
        return;
    struct card_state *card = &part3->card;
    struct buffer copy = buffer_on(card->atr, sizeof card->atr);
    put_bytes(&copy, atr);
    card->atr_size = copy.size;

    card->kind = KIND_PROCESSOR;
    if (pseudo_atr_parse_storage(atr, &card->pix)) {
        card->pix = pix_registered(card->pix, part3->device->vendor->dialect);
        card->kind = kind_of(card->pix);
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
        if (bytes_contain(request->family->keys.users, ins))
            part3_restore_keys(request);
        return request_pass_on(request);
    }
}

bool part3_transmit(struct part3 *part3, unsigned slot, struct bytes apdu, struct buffer *response,
                    enum outcome *outcome)
{
    if (!bytes_start_with(apdu, BYTES(APDU_CLASS_READER)) || !is_translated(part3, slot) ||
        part3->device->passes_class_ff)
        return false;
    struct request request = new_request(part3);
    request.bytes = apdu;
    request.response = response;

    uint16_t status = run(&request);
    if (!request.passed_on)
        put_be16(response, status != 0 ? status : SW_NO_DIAGNOSIS);
    *outcome = request.outcome;
    return true;
}
