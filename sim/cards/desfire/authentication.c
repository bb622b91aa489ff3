// The native steps are libfreefare's, and the ISO ones those of Proxmark3's desfirecore.c.
#include "sim/cards/desfire/authentication.h"

#include <string.h>

#include "sim/cards/desfire/commands.h"

enum {
    ISO_KEY_NUMBER_BITS = 0x1F
};

static struct bytes choose_number(struct desfire *desfire, size_t size)
{
    struct desfire_handshake *handshake = &desfire->handshake;
    struct buffer number = buffer_on(handshake->of_card, sizeof handshake->of_card);
    desfire_put_random(&number, size);
    handshake->size = size;
    handshake->step = HANDSHAKE_CHALLENGED;
    desfire->is_authenticated = false;
    return buffer_bytes(&number);
}

static void choose_key(struct desfire *desfire, unsigned number, enum desfire_chaining chaining)
{
    const struct desfire_application *application = desfire->selected;
    desfire->handshake.key_number = number;
    desfire->handshake.chain =
        desfire_chain_of(application->cipher, chaining, application->keys[number].value);
}

// The cryptogram holds the reader's own number, and then `proof`.
static bool take_cryptogram(struct desfire *desfire, struct bytes cryptogram, struct bytes proof)
{
    struct desfire_handshake *handshake = &desfire->handshake;
    struct buffer numbers = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    desfire_put_deciphered(&handshake->chain, cryptogram, &numbers);
    memcpy(handshake->of_reader, numbers.data, handshake->size);
    handshake->step = HANDSHAKE_NONE;
    return !desfire->selected->keys[handshake->key_number].is_unknown &&
           bytes_equal(bytes_after(buffer_bytes(&numbers), handshake->size), proof);
}

static void open_session(struct desfire *desfire)
{
    const struct desfire_handshake *handshake = &desfire->handshake;
    desfire->session =
        desfire_session_chain(&handshake->chain, handshake->of_reader, handshake->of_card);
    desfire->key_number = handshake->key_number;
    desfire->is_authenticated = true;
}

static bool suits(enum desfire_code code, enum desfire_cipher cipher)
{
    if (code == DESFIRE_AUTHENTICATE_LEGACY)
        return cipher == DESFIRE_DES;
    return (code == DESFIRE_AUTHENTICATE_AES) == (cipher == DESFIRE_AES);
}

static enum desfire_status challenge(struct desfire *desfire, struct desfire_request *request,
                                     unsigned key_number)
{
    enum desfire_cipher cipher = desfire->selected->cipher;
    desfire->is_authenticated = false;
    if (!cursor_finished(&request->parameters))
        return DESFIRE_LENGTH_ERROR;
    if (key_number >= desfire->selected->key_count)
        return DESFIRE_NO_SUCH_KEY;
    if (!suits(request->code, cipher))
        return DESFIRE_AUTHENTICATION_ERROR;
    bool is_legacy = request->code == DESFIRE_AUTHENTICATE_LEGACY;
    choose_key(desfire, key_number, is_legacy ? DESFIRE_LEGACY_CARD : DESFIRE_ONE_CHAIN);
    desfire_put_enciphered(&desfire->handshake.chain,
                           choose_number(desfire, desfire_challenge_size(cipher)),
                           &request->answer);
    // The number is a secret, unlike that of GET CHALLENGE, so no ISO command may go on from here.
    desfire->handshake.step = HANDSHAKE_NONE;
    return DESFIRE_MORE_FRAMES;
}

enum desfire_status desfire_authenticate(struct desfire *desfire, struct desfire_request *request)
{
    struct desfire_handshake *handshake = &desfire->handshake;
    unsigned key_number = take_u8(&request->parameters);
    if (!request->is_continued)
        return challenge(desfire, request, key_number);

    struct buffer rotated = LOCAL_BUFFER(DESFIRE_MAX_BLOCK_SIZE);
    desfire_put_rotated(&rotated, bytes_of(handshake->of_card, handshake->size));
    if (request->parameters.rest.size != 2 * handshake->size)
        return DESFIRE_LENGTH_ERROR;
    if (!take_cryptogram(desfire, request->parameters.rest, buffer_bytes(&rotated)))
        return DESFIRE_AUTHENTICATION_ERROR;

    buffer_clear(&rotated);
    desfire_put_rotated(&rotated, bytes_of(handshake->of_reader, handshake->size));
    desfire_put_enciphered(&handshake->chain, buffer_bytes(&rotated), &request->answer);
    open_session(desfire);
    return DESFIRE_OK;
}

uint16_t desfire_get_challenge(struct desfire *desfire, const struct apdu *apdu, struct buffer *out)
{
    if (apdu->le != desfire_challenge_size(DESFIRE_DES) &&
        apdu->le != desfire_challenge_size(DESFIRE_AES))
        return SW_WRONG_LENGTH;
    put_bytes(out, choose_number(desfire, apdu->le));
    return SW_SUCCESS;
}

uint16_t desfire_external_authenticate(struct desfire *desfire, const struct apdu *apdu)
{
    struct desfire_handshake *handshake = &desfire->handshake;
    unsigned key_number = apdu->p2 & ISO_KEY_NUMBER_BITS;
    if (handshake->step != HANDSHAKE_CHALLENGED)
        return SW_CONDITIONS_NOT_SATISFIED;
    if (key_number >= desfire->selected->key_count)
        return SW_WRONG_PARAMETERS;
    if (handshake->size != desfire_challenge_size(desfire->selected->cipher) ||
        apdu->data.size != 2 * handshake->size)
        return SW_WRONG_LENGTH;
    choose_key(desfire, key_number, DESFIRE_ONE_CHAIN);
    if (!take_cryptogram(desfire, apdu->data, bytes_of(handshake->of_card, handshake->size)))
        return SW_SECURITY_NOT_SATISFIED;
    handshake->step = HANDSHAKE_READER_PROVED;
    return SW_SUCCESS;
}

// The session key comes from the reader's first number and the card's second.
uint16_t desfire_internal_authenticate(struct desfire *desfire, const struct apdu *apdu,
                                       struct buffer *out)
{
    struct desfire_handshake *handshake = &desfire->handshake;
    if (handshake->step != HANDSHAKE_READER_PROVED ||
        (apdu->p2 & ISO_KEY_NUMBER_BITS) != handshake->key_number)
        return SW_CONDITIONS_NOT_SATISFIED;
    if (apdu->data.size != handshake->size)
        return SW_WRONG_LENGTH;
    desfire_put_enciphered(&handshake->chain, choose_number(desfire, handshake->size), out);
    desfire_put_enciphered(&handshake->chain, apdu->data, out);
    handshake->step = HANDSHAKE_NONE;
    open_session(desfire);
    return SW_SUCCESS;
}
