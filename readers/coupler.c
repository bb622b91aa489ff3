#include "readers/coupler.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocol/apdu.h"
#include "readers/atr_repair.h"
#include "readers/part3/part3.h"
#include "readers/secrecy.h"
#include "readers/vendor.h"

static void describe_model(struct coupler_description *description, const struct model *model)
{
    static const char *const usual_names[] = {
        [ROLE_CONTACTLESS] = "Contactless",
        [ROLE_CONTACT] = "Contact",
        [ROLE_SAM] = "SAM",
    };
    *description = (struct coupler_description){.model = model, .slot_count = 1};
    if (model != NULL)
        description->slot_count = model->slot_count;
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        struct slot_description *slot = &description->slots[i];
        if (i >= description->slot_count)
            slot->role = ROLE_SAM;
        else
            slot->role = model != NULL ? model->roles[i] : ROLE_CONTACTLESS;
        snprintf(slot->name, sizeof slot->name, "%s", usual_names[slot->role]);
    }
}

// pcscd opens each interface as a reader of its own.
static void narrow_to_interface(struct coupler_description *description, unsigned interface)
{
    const struct model *model = description->model;
    if (model == NULL || !model->has_interface_per_slot)
        return;
    if (interface < model->slot_count)
        description->slots[0] = description->slots[interface];
    description->slot_count = 1;
}

void coupler_describe_address(struct coupler_description *description,
                              const struct coupler_address *address)
{
    describe_model(description, address->model);
    narrow_to_interface(description, (unsigned)address->usb.interface);
    snprintf(description->identity.port, sizeof description->identity.port, "%s", address->port);
}

enum outcome coupler_open(struct coupler *coupler, struct coupler_address *address,
                          const struct link_owner *owner)
{
    *coupler = (struct coupler){.log = owner->log};
    enum outcome outcome = address->bus->open(address, owner, &coupler->link);
    if (outcome != OUTCOME_OK)
        return outcome;

    const struct model *model = address->model;
    struct link *link = coupler->link;
    coupler->device = (struct device){
        .link = link,
        .log = owner->log,
        .vendor = model->vendor,
        .family = model->family,
        .features = family_features(model->family, link->identity.version),
    };
    link->quirks.gives_atr_of_empty_field = device_has(&coupler->device, GIVES_ATR_OF_EMPTY_FIELD);
    link->quirks.may_start_slowly = device_has(&coupler->device, MAY_START_SLOWLY);

    struct coupler_description *description = &coupler->description;
    describe_model(description, model);
    narrow_to_interface(description, link->identity.usb_interface);
    description->identity = link->identity;
    snprintf(description->firmware, sizeof description->firmware, "%x.%02x",
             link->identity.version >> 8U, link->identity.version & 0xFFU);
    if (!link->needs_slot_count)
        description->slot_count = link->slot_count;
    description->parallel_slots = link->parallel_slots;
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++)
        description->slots[i].limits = link->limits[i];
    return OUTCOME_OK;
}

bool coupler_needs_slot_count(const struct coupler *coupler)
{
    return coupler->link->needs_slot_count;
}

// A USB device that comes back from another port, or after another, has a new address.
bool coupler_is_device(const struct coupler *coupler, const struct coupler_description *earlier)
{
    const struct link_identity *now = &coupler->description.identity;
    const struct link_identity *then = &earlier->identity;
    return coupler->description.model == earlier->model &&
           strcmp(now->serial_number, then->serial_number) == 0 &&
           (now->serial_number[0] != '\0' ||
            (now->channel_id != 0 && now->channel_id == then->channel_id));
}

static enum card_proof proof_of(const struct coupler *coupler, const struct slot_description *slot)
{
    if (slot->role == ROLE_SAM)
        return PROOF_SOCKET;
    if (slot->role == ROLE_CONTACT)
        return slot->limits.powers_cards_itself ? PROOF_NONE : PROOF_POWER;
    // Under another class byte, the question for the UID would go to the card.
    return coupler->device.passes_class_ff ? PROOF_NONE : PROOF_UID;
}

static void tell_link_of_slots(struct coupler *coupler)
{
    const struct coupler_description *description = &coupler->description;
    struct link *link = coupler->link;
    link->slot_count = description->slot_count;
    for (unsigned i = 0; i < link->slot_count; i++) {
        link->limits[i] = description->slots[i].limits;
        link->proofs[i] = proof_of(coupler, &description->slots[i]);
    }
}

static void set_beep(struct coupler *coupler, bool on)
{
    const struct signals *signals = &coupler->device.family->signals;
    if ((signals->is_silent && !on) ||
        (signals->set_beep != NULL && signals->set_beep(&coupler->device, on)))
        return;
    if (!coupler->link->lost && !coupler->device.missed_answer)
        log_error(coupler->log,
                  "`beep` is not applied, as %s: set `beep = reader` for this model in "
                  "ifd-coupler.conf",
                  signals->set_beep == NULL ? signals->why_no_beep
                                            : "this firmware's setting for it is unknown");
}

void coupler_describe(struct coupler *coupler)
{
    struct device *device = &coupler->device;
    device->missed_answer = false;
    if (device->family->start != NULL)
        device->family->start(device, &coupler->description);
    tell_link_of_slots(coupler);
    part3_find_antenna(&coupler->part3, &coupler->description);
    if (coupler->options.beep != BEEP_AS_IT_IS)
        set_beep(coupler, coupler->options.beep == BEEP_ON);
}

bool coupler_is_described(const struct coupler *coupler)
{
    return !coupler->device.missed_answer;
}

enum outcome coupler_start(struct coupler *coupler, const struct options *options,
                           struct key_ring *keys)
{
    struct device *device = &coupler->device;
    struct link *link = coupler->link;
    coupler->options = *options;
    if (device->vendor->state_size > 0) {
        device->vendor_state = link_allocate(coupler->log, device->vendor->state_size);
        if (device->vendor_state == NULL)
            return OUTCOME_FAILED;
    }

    if (link->ops->start != NULL && link->ops->start(link) != OUTCOME_OK)
        return OUTCOME_LINK_LOST;
    link_note_progress(link->owner, LINK_IN_STEP, 0);
    if (options->speed != 0 && link->ops->raise_speed != NULL)
        link->ops->raise_speed(link, options->speed);
    part3_start(&coupler->part3, device, &coupler->options, &coupler->description, keys);
    for (unsigned i = 0; i < 2 && (i == 0 || !coupler_is_described(coupler)); i++)
        coupler_describe(coupler);
    // Its cards work under libccid, so they do here.
    if (!coupler_is_described(coupler) && !link->lost)
        log_error(coupler->log,
                  "the reader does not answer escapes, so it is used with its usual "
                  "slots and the strictest guard: if that lasts, power it off and on");
    return link->lost ? OUTCOME_LINK_LOST : OUTCOME_OK;
}

void coupler_close(struct coupler *coupler)
{
    if (coupler->link != NULL)
        coupler->link->ops->close(coupler->link);
    free(coupler->device.vendor_state);
    wipe(coupler, sizeof *coupler);
}

bool coupler_is_open(const struct coupler *coupler)
{
    return coupler->link != NULL;
}

bool coupler_is_lost(const struct coupler *coupler)
{
    return coupler_is_open(coupler) && coupler->link->lost;
}

struct deadline coupler_take_events(struct coupler *coupler)
{
    return coupler->link->ops->events(coupler->link);
}

nfds_t coupler_list_watched(const struct coupler *coupler, struct pollfd watched[LINK_MAX_WATCHED])
{
    nfds_t count = coupler_is_open(coupler) ? coupler->link->watched_count : 0;
    for (nfds_t i = 0; i < count; i++)
        watched[i] = coupler->link->watched[i];
    return count;
}

bool coupler_keeps_notifications(const struct coupler *coupler)
{
    return coupler_is_open(coupler) && coupler->link->keeps_notifications;
}

void coupler_resume(struct coupler *coupler)
{
    if (coupler_keeps_notifications(coupler))
        coupler->link->ops->resume(coupler->link);
}

void coupler_ask_for_card(struct coupler *coupler, unsigned slot)
{
    coupler->link->ops->status(coupler->link, slot);
}

void coupler_ask_for_cards(struct coupler *coupler)
{
    for (unsigned slot = 0; slot < coupler->link->slot_count; slot++)
        coupler_ask_for_card(coupler, slot);
}

bool coupler_status_is_slow(const struct coupler *coupler)
{
    return coupler->link->quirks.status_is_slow;
}

bool coupler_status_tells_of_sams(const struct coupler *coupler)
{
    return coupler->device.vendor->status_tells_of_sams;
}

enum outcome coupler_set_protocol(struct coupler *coupler, unsigned slot, const struct atr *atr,
                                  unsigned protocol)
{
    const struct link_ops *ops = coupler->link->ops;
    return ops->set_protocol != NULL ? ops->set_protocol(coupler->link, slot, atr, protocol)
                                     : OUTCOME_OK;
}

void coupler_release_card(struct coupler *coupler, unsigned slot)
{
    part3_release_card(&coupler->part3, slot);
}

enum outcome coupler_power_up(struct coupler *coupler, unsigned slot, struct buffer *atr)
{
    struct buffer given = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    coupler_release_card(coupler, slot);
    enum outcome outcome = coupler->link->ops->power_on(coupler->link, slot, &given);
    if (outcome != OUTCOME_OK)
        return outcome;

    if (coupler->options.standard_atrs && coupler->description.slots[slot].role == ROLE_CONTACTLESS)
        put_standard_atr(&coupler->device, slot, buffer_bytes(&given), atr);
    else
        put_bytes(atr, buffer_bytes(&given));
    part3_meet_card(&coupler->part3, slot, buffer_bytes(atr));
    return atr->size > 0 ? OUTCOME_OK : OUTCOME_CARD_MUTE;
}

enum outcome coupler_power_down(struct coupler *coupler, unsigned slot)
{
    coupler_release_card(coupler, slot);
    return coupler->link->ops->power_off(coupler->link, slot);
}

// No part of an answer is better than a part that looks whole.
static enum outcome finish(struct coupler *coupler, enum outcome outcome, struct buffer *answer)
{
    if (outcome == OUTCOME_OK && answer->overrun) {
        log_error(coupler->log,
                  "an answer is lost, as it does not fit in %zu bytes: give a larger buffer",
                  answer->capacity);
        outcome = OUTCOME_NO_ROOM;
    }
    if (outcome != OUTCOME_OK)
        buffer_clear(answer);
    return outcome;
}

static void follow_steering(struct coupler *coupler, unsigned slot, struct bytes command,
                            struct bytes answer)
{
    struct device *device = &coupler->device;
    if (device->vendor->after_escape != NULL) {
        device->vendor->after_escape(device, slot, command, answer);
        tell_link_of_slots(coupler);
    }
}

// The key ring belongs to the antenna's slot.
static bool loads_key_elsewhere(const struct coupler *coupler, unsigned slot, struct bytes apdu)
{
    return coupler->description.slots[slot].role != ROLE_CONTACTLESS &&
           bytes_start_with(apdu, BYTES(APDU_CLASS_READER, INS_LOAD_KEYS));
}

bool coupler_apdu_steers(const struct coupler *coupler, unsigned slot, struct bytes apdu)
{
    const struct device *device = &coupler->device;
    return coupler->description.parallel_slots > 1 &&
           (device->vendor->judge_apdu(device, apdu).rule != NULL ||
            loads_key_elsewhere(coupler, slot, apdu));
}

static enum outcome transmit(struct coupler *coupler, unsigned slot, struct bytes apdu,
                             struct buffer *response, bool has_card)
{
    struct device *device = &coupler->device;
    struct verdict verdict = device->vendor->judge_apdu(device, apdu);
    const struct escape_rule *rule = verdict.rule;
    if (!guard_allows(verdict, coupler->options.escapes, apdu, coupler->log)) {
        put_be16(response, SW_SECURITY_NOT_SATISFIED);
        return finish(coupler, OUTCOME_OK, response);
    }

    struct exchange exchange = apdu_exchange(apdu, response);
    exchange.needs_no_card = !has_card;
    exchange.waits_for_peer = rule != NULL && rule->waits_for_peer;
    enum outcome outcome = OUTCOME_OK;
    if (!has_card || exchange.waits_for_peer ||
        !part3_transmit(&coupler->part3, slot, apdu, response, &outcome))
        outcome = coupler->link->ops->transmit(coupler->link, slot, &exchange);
    if (rule != NULL)
        follow_steering(coupler, slot, apdu, buffer_bytes(response));
    bool is_on_antenna = coupler->description.slots[slot].role == ROLE_CONTACTLESS;
    if (device->passes_class_ff
            ? rule != NULL || is_on_antenna
            : loads_key_elsewhere(coupler, slot, apdu) || (is_on_antenna && !has_card))
        part3_watch(&coupler->part3, apdu, buffer_bytes(response));
    return finish(coupler, outcome, response);
}

enum outcome coupler_transmit(struct coupler *coupler, unsigned slot, struct bytes apdu,
                              struct buffer *response)
{
    return transmit(coupler, slot, apdu, response, true);
}

enum outcome coupler_transmit_without_card(struct coupler *coupler, unsigned slot,
                                           struct bytes apdu, struct buffer *response)
{
    return transmit(coupler, slot, apdu, response, false);
}

enum outcome coupler_escape(struct coupler *coupler, unsigned slot, struct bytes escape,
                            struct buffer *answer, const struct escape_rule **rule)
{
    struct device *device = &coupler->device;
    struct verdict verdict = device->vendor->judge_escape(device, escape);
    *rule = verdict.rule;
    if (!guard_allows(verdict, coupler->options.escapes, escape, coupler->log))
        return OUTCOME_UNSUPPORTED;

    struct exchange exchange = escape_exchange(*rule, escape, answer);
    enum outcome outcome = coupler->link->ops->escape(coupler->link, slot, &exchange);
    follow_steering(coupler, slot, escape, buffer_bytes(answer));
    part3_watch(&coupler->part3, escape, buffer_bytes(answer));
    return finish(coupler, outcome, answer);
}
