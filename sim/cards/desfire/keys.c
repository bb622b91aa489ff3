// The commands on the selected application's keys.
#include <nettle/memxor.h>
#include <string.h>

#include "sim/cards/desfire/commands.h"

// In place of the number of the key that changes the others.
enum {
    EACH_KEY_ITSELF = 0xE,
    KEYS_FROZEN = 0xF,
};

enum desfire_status desfire_get_key_settings(struct desfire *desfire,
                                             struct desfire_request *request)
{
    const struct desfire_application *application = desfire->selected;
    if (!desfire_allows(desfire, DESFIRE_FREE_LISTING))
        return DESFIRE_AUTHENTICATION_ERROR;
    put_u8(&request->answer, application->key_settings);
    put_u8(&request->answer,
           (uint8_t)(application->key_count | application->cipher |
                     (application->has_iso_file_ids ? DESFIRE_HAS_ISO_FILE_IDS : 0)));
    return DESFIRE_OK;
}

enum desfire_status desfire_change_key_settings(struct desfire *desfire,
                                                struct desfire_request *request)
{
    if (!desfire_holds_key(desfire, DESFIRE_MASTER_KEY))
        return DESFIRE_AUTHENTICATION_ERROR;
    if (!(desfire->selected->key_settings & DESFIRE_SETTINGS_CHANGEABLE))
        return DESFIRE_PERMISSION_DENIED;
    struct buffer settings = LOCAL_BUFFER(1);
    enum desfire_status status =
        desfire_receive(desfire, request, DESFIRE_ENCIPHERED, settings.capacity, &settings);
    if (status == DESFIRE_OK)
        desfire->selected->key_settings = settings.data[0];
    return status;
}

enum desfire_status desfire_get_key_version(struct desfire *desfire,
                                            struct desfire_request *request)
{
    unsigned number = take_u8(&request->parameters);
    if (number >= desfire->selected->key_count)
        return DESFIRE_NO_SUCH_KEY;
    put_u8(&request->answer, desfire->selected->keys[number].version);
    return DESFIRE_OK;
}

static enum desfire_status check_may_change(const struct desfire *desfire, unsigned number)
{
    uint8_t settings = desfire->selected->key_settings;
    unsigned changer = settings >> 4;
    if (number >= desfire->selected->key_count)
        return DESFIRE_NO_SUCH_KEY;
    if (number == DESFIRE_MASTER_KEY ? !(settings & DESFIRE_MASTER_KEY_CHANGEABLE)
                                     : changer == KEYS_FROZEN)
        return DESFIRE_PERMISSION_DENIED;
    if (changer == EACH_KEY_ITSELF)
        changer = number;
    else if (number == DESFIRE_MASTER_KEY || number == changer)
        changer = DESFIRE_MASTER_KEY;
    return desfire_holds_key(desfire, changer) ? DESFIRE_OK : DESFIRE_AUTHENTICATION_ERROR;
}

// A DES key's version is in the parity bits of its first eight bytes.
static uint8_t parity_bits(const uint8_t *key)
{
    unsigned bits = 0;
    for (size_t i = 0; i < 8; i++)
        bits = bits << 1 | (key[i] & 1);
    return (uint8_t)bits;
}

// The cryptogram has the key, an AES key's version, and a CRC. A key other than the session's comes
// XORed with its old value, and a CRC of the new value follows.
static enum desfire_status take_key(struct desfire *desfire, struct desfire_request *request,
                                    enum desfire_cipher cipher, const struct desfire_key *old,
                                    struct desfire_key *key)
{
    struct desfire_chain *session = &desfire->session;
    size_t key_size = desfire_key_size(cipher);
    size_t data_size = key_size + (cipher == DESFIRE_AES);
    size_t crcs_size = desfire_crc_size(session) * (old != NULL ? 2 : 1);
    if (request->parameters.rest.size != desfire_whole_blocks(session, data_size + crcs_size))
        return DESFIRE_LENGTH_ERROR;

    struct buffer plain = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    desfire_put_deciphered(session, request->parameters.rest, &plain);
    request->is_unprotected = true;
    memcpy(key->value, plain.data, key_size);

    struct buffer crcs = LOCAL_BUFFER(8);
    desfire_put_transfer_crc(session, desfire_transfer_of(request, DESFIRE_ENCIPHERED),
                             bytes_of(plain.data, data_size), &crcs);
    if (old != NULL) {
        memxor(key->value, old->value, key_size);
        desfire_put_crc(session, bytes_of(key->value, key_size), &crcs);
    }
    key->version = cipher == DESFIRE_AES ? plain.data[key_size] : parity_bits(key->value);
    bool is_intact =
        bytes_start_with(bytes_after(buffer_bytes(&plain), data_size), buffer_bytes(&crcs));
    return is_intact && (old == NULL || !old->is_unknown) ? DESFIRE_OK : DESFIRE_INTEGRITY_ERROR;
}

// Only the card's master key can change its cipher, with the top bits of its number.
enum desfire_status desfire_change_key(struct desfire *desfire, struct desfire_request *request)
{
    struct desfire_application *application = desfire->selected;
    unsigned number = take_u8(&request->parameters);
    enum desfire_cipher cipher = application->cipher;
    if (desfire_is_at_card_level(desfire)) {
        if ((number & DESFIRE_CIPHER_BITS) == DESFIRE_CIPHER_BITS)
            return DESFIRE_PARAMETER_ERROR;
        cipher = number & DESFIRE_CIPHER_BITS;
        number &= ~(unsigned)DESFIRE_CIPHER_BITS;
    }
    enum desfire_status status = check_may_change(desfire, number);
    if (status != DESFIRE_OK)
        return status;

    bool is_in_use = desfire_holds_key(desfire, number);
    struct desfire_key key = {0};
    status =
        take_key(desfire, request, cipher, is_in_use ? NULL : &application->keys[number], &key);
    if (status != DESFIRE_OK)
        return status;
    application->keys[number] = key;
    application->cipher = cipher;
    desfire->is_authenticated = !is_in_use;
    return DESFIRE_OK;
}
