#include "ifdhandler/control.h"

#include <stdio.h>

#include "ifdhandler/card_events.h"
#include "ifdhandler/ifd-coupler.h"
#include "ifdhandler/sam.h"
#include "protocol/apdu.h"
#include "protocol/part10.h"
#include "readers/vendor.h"

// SCARD_CTL_CODE(n) in pcsc-lite and on Windows.
#define PCSC_LITE_CODE(n) (0x42000000UL + (n))
#define WINDOWS_CODE(n) (0x00310000UL + 4UL * (n))

enum {
    // libccid's number for it, which some applications do not bother to look up.
    PROPERTIES_NUMBER = 0x330000 + PART10_GET_TLV_PROPERTIES,
    PIN_PROPERTIES_NUMBER = 0x33000A,
    // The driver uses a device's first configuration.
    USB_CONFIGURATION = 1,
};

typedef enum outcome handler(struct slot *slot, struct bytes input, struct buffer *output);

static void follow_cards(struct reader *reader, const struct escape_rule *rule)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
        struct slot *slot = &reader->slots[i];
        if (!slot->shown || !(rule->resets & ROLE_BIT(slot_description(slot).role)))
            continue;
        if (slot_is_sam(slot))
            slot_doubt_sam(slot);
        else
            slot_forget_card(slot);
    }
    // A reader whose status is slow is left to notify.
    if (!coupler_status_is_slow(&reader->coupler))
        coupler_ask_for_cards(&reader->coupler);
    sam_follow_signs(reader);
}

// An escape can act on any slot, so it waits for all of them.
static enum outcome send_escape(struct slot *slot, struct bytes escape, struct buffer *answer)
{
    struct reader *reader = slot->reader;
    if (!io_lock_take_all(&reader->io))
        return OUTCOME_LINK_LOST;
    const struct escape_rule *rule = NULL;
    enum outcome outcome = coupler_escape(&reader->coupler, slot->number, escape, answer, &rule);
    if (outcome != OUTCOME_UNSUPPORTED && rule->moves_cards)
        follow_cards(reader, rule);
    io_lock_release_all(&reader->io);
    return outcome;
}

static enum outcome escape(struct slot *slot, struct bytes input, struct buffer *output)
{
    if (input.size > 0)
        return send_escape(slot, input, output);
    log_error(&slot->reader->log, "an escape is empty: give SCardControl a command to send");
    return OUTCOME_FAILED;
}

static enum outcome prefixed_escape(struct slot *slot, struct bytes input, struct buffer *output)
{
    const struct model *model = reader_description(slot->reader).model;
    if (model == NULL || model->vendor->escape_prefix.size == 0) {
        log_error(&slot->reader->log,
                  "control code 2079 is for ACS readers: use SCARD_CTL_CODE(%d) for this one",
                  IFD_COUPLER_CODE_ESCAPE);
        return OUTCOME_UNSUPPORTED;
    }
    struct buffer command = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    put_bytes(&command, model->vendor->escape_prefix);
    put_bytes(&command, input);
    enum outcome outcome = OUTCOME_FAILED;
    if (command.overrun)
        log_error(&slot->reader->log, "an escape of %zu bytes is too long to send", input.size);
    else
        outcome = send_escape(slot, buffer_bytes(&command), output);
    buffer_clear(&command);
    return outcome;
}

static enum outcome manage_sam(struct slot *slot, struct bytes input, struct buffer *output)
{
    if (!slot_is_sam(slot)) {
        log_error(&slot->reader->log, "control code %d is for SAM slots, and slot %u is none",
                  IFD_COUPLER_CODE_SAM, slot->number);
        return OUTCOME_UNSUPPORTED;
    }
    enum outcome outcome = OUTCOME_OK;
    if (input.size > 0)
        outcome = input.data[0] == 0 ? sam_eject(slot) : sam_search(slot);
    // As with acsccid, the answer is optional.
    if (output->capacity > 0)
        put_u8(output, presence_card_is_in(&slot->presence));
    return outcome;
}

static enum outcome list_features(struct slot *slot, struct bytes input, struct buffer *output)
{
    (void)input;
    part10_put_feature(output, PART10_GET_TLV_PROPERTIES, PCSC_LITE_CODE(PROPERTIES_NUMBER));
    if (reader_options(slot->reader).escapes != ESCAPES_NONE)
        part10_put_feature(output, PART10_CCID_ESCAPE, PCSC_LITE_CODE(IFD_COUPLER_CODE_ESCAPE));
    return OUTCOME_OK;
}

static enum outcome list_properties(struct slot *slot, struct bytes input, struct buffer *output)
{
    (void)input;
    struct coupler_description description = reader_description(slot->reader);
    bool extended = description.slots[slot->number].limits.extended_apdus;
    struct part10_properties properties = {
        .firmware = description.firmware,
        .max_apdu_data_size = extended ? APDU_MAX_EXTENDED_DATA : 0,
        .usb_vendor = description.identity.usb_vendor,
        .usb_product = description.identity.usb_product,
    };
    part10_put_properties(output, &properties);
    return OUTCOME_OK;
}

// libccid answers this for every reader, though it lists the feature only for a PIN pad: no
// display, any condition ends the entry, and no second time-out.
static enum outcome tell_pin_properties(struct slot *slot, struct bytes input,
                                        struct buffer *output)
{
    (void)slot;
    (void)input;
    put_bytes(output, BYTES(0x00, 0x00, 0x07, 0x00));
    return OUTCOME_OK;
}

// The interface's name in sysfs, with a final NUL, as libccid's SCARDCONTROL.md has it.
static enum outcome tell_usb_path(struct slot *slot, struct bytes input, struct buffer *output)
{
    (void)input;
    struct link_identity identity = reader_description(slot->reader).identity;
    if (identity.usb_vendor == 0) {
        log_info(&slot->reader->log, "control code %d is for readers on USB",
                 IFD_COUPLER_CODE_USB_PATH);
        return OUTCOME_UNSUPPORTED;
    }
    char path[sizeof identity.port + 16];
    snprintf(path, sizeof path, "%s:%d.%u", identity.port, USB_CONFIGURATION,
             identity.usb_interface);
    put_bytes(output, bytes_of_text(path));
    put_u8(output, 0);
    return OUTCOME_OK;
}

static const struct {
    unsigned long number;
    handler *run;
} controls[] = {
    {1, escape},    // libccid's
    {2048, escape}, // that of SpringCard's Windows driver
    {3050, escape}, // a misprint of 3500 that applications have copied
    {IFD_COUPLER_CODE_ESCAPE, escape},
    {2079, prefixed_escape},
    {IFD_COUPLER_CODE_SAM, manage_sam},
    {3400, list_features},
    {IFD_COUPLER_CODE_USB_PATH, tell_usb_path},
    {PROPERTIES_NUMBER, list_properties},
    {PIN_PROPERTIES_NUMBER, tell_pin_properties},
};

enum outcome control_run(struct slot *slot, unsigned long code, struct bytes input,
                         struct buffer *output)
{
    for (size_t i = 0; i < COUNT_OF(controls); i++) {
        unsigned long number = controls[i].number;
        if (code == PCSC_LITE_CODE(number) || code == WINDOWS_CODE(number)) {
            enum outcome outcome = controls[i].run(slot, input, output);
            return output->overrun ? OUTCOME_NO_ROOM : outcome;
        }
        if (code == number) {
            log_error(
                &slot->reader->log,
                "control code %lu is not supported: write SCARD_CTL_CODE(%lu), which is 0x%lX",
                code, number, PCSC_LITE_CODE(number));
            return OUTCOME_UNSUPPORTED;
        }
    }
    log_info(&slot->reader->log, "control code 0x%lX is not supported", code);
    return OUTCOME_UNSUPPORTED;
}
