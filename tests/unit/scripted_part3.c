#include "tests/unit/scripted_part3.h"

#include "ifdhandler/settings/setting_keys.h"
#include "tests/unit/harness.h"

static reader_part *played_reader;
static struct part3 part3;

static enum outcome transmit(struct link *link, unsigned slot, const struct exchange *exchange)
{
    (void)link;
    ck_assert(slot == 0);
    return played_reader(false, exchange->command, exchange->answer);
}

static enum outcome escape(struct link *link, unsigned slot, const struct exchange *exchange)
{
    (void)link;
    ck_assert(slot == 0);
    return played_reader(true, exchange->command, exchange->answer);
}

void scripted_part3_start(const struct vendor *vendor, const struct family *family, const char *atr,
                          reader_part *reader)
{
    static const struct link_ops ops = {.transmit = transmit, .escape = escape};
    static const struct coupler_description description = {.slot_count = 1,
                                                           .slots[0].role = ROLE_CONTACTLESS};
    static struct link link = {.ops = &ops};
    static struct device device;
    static struct options options;
    static struct key_ring keys;

    played_reader = reader;
    device = (struct device){
        .link = &link,
        .log = test_log(),
        .vendor = vendor,
        .family = family,
        .features = family_features(family, UINT16_MAX),
    };
    options = default_options;
    options.first_key_slot = 0x24;
    options.key_slot_count = 1;
    wipe(&keys, sizeof keys);
    part3_start(&part3, &device, &options, &description, &keys);
    part3_meet_card(&part3, 0, hex(atr));
}

enum outcome scripted_part3_transmit(struct bytes apdu, struct buffer *response)
{
    enum outcome outcome = OUTCOME_FAILED;
    ck_assert(part3_transmit(&part3, 0, apdu, response, &outcome));
    return outcome;
}
