// What each generation of ACS's readers offers for PC/SC Part 3.
#include "readers/acs/acs.h"

static uint16_t change_value(struct request *request, uint8_t block, bool adds, uint32_t amount)
{
    enum {
        INS_VALUE_OPERATION = 0xD7,
        INCREMENT = 0x01,
        DECREMENT = 0x02,
    };
    struct buffer body = LOCAL_BUFFER(5);
    put_u8(&body, adds ? INCREMENT : DECREMENT);
    put_be32(&body, amount);
    return request_command(request, BYTES(INS_VALUE_OPERATION, 0x00, block), buffer_bytes(&body),
                           NULL);
}

static const struct key_slot session_key[] = {{.number = 0x20}};
static const struct key_slot two_keys[] = {{.number = 0x00}, {.number = 0x01}};

#define ACS(slots, classic_bytes) \
    .gives_historical_bytes = true, .volatile_slots = (slots), \
    .volatile_slot_count = COUNT_OF(slots), .keys_share_numbers = true, \
    .starts_with_factory_keys = true, .has_obsolete_authenticate = true, \
    .classic = {classic_bytes, classic_bytes}, .type2 = {16, 4}, .reads_trailers_alone = true, \
    .change_value = change_value

// Switching an older model's field off ends the card's connection, so it is of no use in a session.
static const struct interpreter interpreters[] = {
    [ACS_ACR128] = {ACS(session_key, 240), .transceive = acs_transceive_known_frames},
    [ACS_ACR1281] = {ACS(session_key, 240), .follows_le_rules = true,
                     .transceive = acs_transceive_known_frames},
    [ACS_ACR122] = {ACS(two_keys, 16), .follows_le_rules = true,
                    .transceive = acs_transceive_pn532},
    [ACS_ACR1252] = {ACS(two_keys, 240), .has_transparent_session = true},
    [ACS_ACR1552] = {ACS(two_keys, 240), .has_transparent_session = true,
                     .steer = acs_steer_iso15693_session, .transceive = acs_transceive_in_session},
};

const struct interpreter *acs_interpreter_of(const struct coupler *coupler)
{
    static const struct interpreter acr1251 = {ACS(two_keys, 240),
                                               .transceive = acs_transceive_known_frames};
    const struct model *model = coupler->description.model;
    return model->family & ACS_LACKS_SESSION ? &acr1251 : &interpreters[acs_family(model)];
}
