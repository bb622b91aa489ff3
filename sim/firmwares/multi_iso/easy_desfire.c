#include "sim/firmwares/multi_iso/easy_desfire.h"

#include <nettle/memxor.h>
#include <string.h>

#include "sim/cards/desfire/codes.h"
#include "sim/cards/desfire/desfire.h"
#include "sim/cards/desfire/messaging.h"
#include "sim/cards/desfire/rights.h"
#include "sim/firmwares/multi_iso/desfire_frames.h"

// Manual, table 12.
enum {
    KEY_NOT_IN_READER = 0x7C,
    TOO_LONG_FOR_READER = 0x7D,
};

enum {
    // With the code: a file's number, and for some commands an offset and a size.
    SHORT_HEADER_SIZE = 2,
    LONG_HEADER_SIZE = 8,
    SIZE_OFFSET = 5,
    AES_KEY_AND_VERSION_SIZE = 17,
    MAX_COMMAND_SIZE = APDU_MAX_SHORT_COMMAND + 2 * DESFIRE_MAX_BLOCK_SIZE,
};

// One native command, in the clear.
struct job {
    const struct easy_desfire_key *keys;
    struct easy_desfire *activation;
    struct card *card;
    struct bytes command;
};

// The manual's note in 6.6 gives ChangeKey the class FF, and its examples the class 90.
bool easy_desfire_takes(const struct card *card, struct bytes apdu)
{
    return is_desfire(card) &&
           (bytes_start_with(apdu, BYTES(DESFIRE_WRAPPED_CLASS)) ||
            bytes_start_with(apdu, BYTES(APDU_CLASS_READER, DESFIRE_CHANGE_KEY)));
}

// Sends a command that has its protection already, and takes that off the answer.
static uint8_t finish(const struct job *job, struct bytes protected,
                      struct desfire_transfer transfer, size_t size, struct buffer *out)
{
    struct easy_desfire *activation = job->activation;
    struct buffer answer = LOCAL_BUFFER(DESFIRE_MAX_MESSAGE);
    uint8_t status = desfire_exchange(job->card, protected, &answer);
    if (status != DESFIRE_OK)
        activation->is_authenticated &= desfire_is_legacy(&activation->session);
    else if (!activation->is_authenticated)
        put_bytes(out, buffer_bytes(&answer));
    else if (!desfire_unprotect(&activation->session, transfer, buffer_bytes(&answer), size, out))
        return DESFIRE_INTEGRITY_ERROR;
    return status;
}

static struct bytes protect(const struct job *job, size_t header_size, enum desfire_mode mode,
                            struct buffer *storage)
{
    if (!job->activation->is_authenticated)
        return job->command;
    struct desfire_transfer transfer = {mode, bytes_first(job->command, header_size), false};
    put_bytes(storage, transfer.header);
    desfire_protect(&job->activation->session, transfer, bytes_after(job->command, header_size),
                    storage);
    return buffer_bytes(storage);
}

static uint8_t send_data(const struct job *job, size_t header_size, enum desfire_mode mode,
                         struct buffer *out)
{
    struct buffer storage = LOCAL_BUFFER(MAX_COMMAND_SIZE);
    return finish(job, protect(job, header_size, mode, &storage), (struct desfire_transfer){0}, 0,
                  out);
}

static uint8_t send_plain(const struct job *job, struct buffer *out)
{
    return send_data(job, job->command.size, DESFIRE_PLAIN, out);
}

// A size of 0 leaves the size to the card.
static uint8_t fetch_data(const struct job *job, enum desfire_mode mode, size_t size,
                          struct buffer *out)
{
    struct buffer storage = LOCAL_BUFFER(MAX_COMMAND_SIZE);
    return finish(job, protect(job, job->command.size, DESFIRE_PLAIN, &storage),
                  (struct desfire_transfer){.mode = mode, .is_open_ended = size == 0}, size, out);
}

static const uint8_t *find_key(const struct job *job, uint8_t number)
{
    for (size_t i = 0; i < EASY_DESFIRE_KEYS; i++) {
        const struct easy_desfire_key *key = &job->keys[i];
        if (key->number_on_card == number &&
            memcmp(key->aid, job->activation->aid, sizeof key->aid) == 0)
            return key->value;
    }
    return NULL;
}

static uint8_t authenticate(const struct job *job, uint8_t code, uint8_t number)
{
    const uint8_t *key = find_key(job, number);
    if (key == NULL)
        return KEY_NOT_IN_READER;
    job->activation->is_authenticated = false;
    struct desfire_chain chain = desfire_chain_of(
        code == DESFIRE_AUTHENTICATE_AES ? DESFIRE_AES : DESFIRE_DES,
        code == DESFIRE_AUTHENTICATE_LEGACY ? DESFIRE_LEGACY_READER : DESFIRE_ONE_CHAIN, key);
    struct buffer message = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    uint8_t status = desfire_send_frame(job->card, code, BYTES(number), &message);
    if (status != DESFIRE_MORE_FRAMES)
        return status;

    struct buffer of_card = LOCAL_BUFFER(DESFIRE_MAX_BLOCK_SIZE);
    struct buffer numbers = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    struct buffer cryptogram = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    desfire_put_deciphered(&chain, buffer_bytes(&message), &of_card);
    desfire_put_random(&numbers, of_card.size);
    struct bytes of_reader = buffer_bytes(&numbers);
    desfire_put_rotated(&numbers, buffer_bytes(&of_card));
    desfire_put_enciphered(&chain, buffer_bytes(&numbers), &cryptogram);
    buffer_clear(&message);
    status = desfire_send_frame(job->card, DESFIRE_NEXT_FRAME, buffer_bytes(&cryptogram), &message);
    if (status != DESFIRE_OK)
        return status;

    struct buffer proof = LOCAL_BUFFER(DESFIRE_MAX_BLOCK_SIZE);
    struct buffer expected = LOCAL_BUFFER(DESFIRE_MAX_BLOCK_SIZE);
    desfire_put_deciphered(&chain, buffer_bytes(&message), &proof);
    desfire_put_rotated(&expected, of_reader);
    if (!bytes_equal(buffer_bytes(&proof), buffer_bytes(&expected)))
        return DESFIRE_AUTHENTICATION_ERROR;
    job->activation->session = desfire_session_chain(&chain, of_reader.data, of_card.data);
    job->activation->key_number = number;
    job->activation->is_authenticated = true;
    return DESFIRE_OK;
}

// The application gives 24 bytes for any DES key, or an AES key and its version. The old value of
// a key other than the session's comes from the store.
static uint8_t change_key(const struct job *job, uint8_t number, struct buffer *out)
{
    struct easy_desfire *activation = job->activation;
    struct desfire_transfer transfer = {.header = bytes_first(job->command, SHORT_HEADER_SIZE)};
    struct bytes given = bytes_after(job->command, SHORT_HEADER_SIZE);
    bool is_aes = given.size == AES_KEY_AND_VERSION_SIZE;
    bool is_in_use = (number & ~DESFIRE_CIPHER_BITS) == activation->key_number;
    const uint8_t *old = find_key(job, number);
    if (!is_aes && given.size != DESFIRE_MAX_KEY_SIZE)
        return DESFIRE_LENGTH_ERROR;
    if (!activation->is_authenticated)
        return DESFIRE_AUTHENTICATION_ERROR;
    if (!is_in_use && old == NULL)
        return KEY_NOT_IN_READER;

    struct bytes key =
        bytes_first(given, desfire_key_size(is_aes ? DESFIRE_AES : number & DESFIRE_3K3DES));
    struct buffer plain = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    put_bytes(&plain, is_aes ? given : key);
    if (!is_in_use)
        memxor(plain.data, old, key.size);
    desfire_put_transfer_crc(&activation->session, transfer, buffer_bytes(&plain), &plain);
    if (!is_in_use)
        desfire_put_crc(&activation->session, key, &plain);

    struct buffer command = LOCAL_BUFFER(MAX_COMMAND_SIZE);
    put_bytes(&command, transfer.header);
    desfire_put_enciphered(&activation->session, buffer_bytes(&plain), &command);
    if (!is_in_use)
        return finish(job, buffer_bytes(&command), (struct desfire_transfer){0}, 0, out);
    // Once this key has changed, the card has ended the authentication and sends no MAC.
    uint8_t status = desfire_exchange(job->card, buffer_bytes(&command), out);
    activation->is_authenticated = status != DESFIRE_OK && desfire_is_legacy(&activation->session);
    return status;
}

static uint8_t select_application(const struct job *job, struct buffer *out)
{
    *job->activation = (struct easy_desfire){0};
    uint8_t status = send_plain(job, out);
    if (status == DESFIRE_OK)
        memcpy(job->activation->aid, job->command.data + 1, DESFIRE_AID_SIZE);
    return status;
}

static uint8_t delete_application(const struct job *job, struct buffer *out)
{
    uint8_t status = send_plain(job, out);
    if (status == DESFIRE_OK &&
        bytes_equal(bytes_after(job->command, 1), bytes_of(job->activation->aid, DESFIRE_AID_SIZE)))
        *job->activation = (struct easy_desfire){0};
    return status;
}

static size_t size_at(struct bytes bytes, size_t offset)
{
    struct cursor cursor = cursor_on(bytes_after(bytes, offset));
    size_t low = take_le16(&cursor);
    return low | (size_t)take_u8(&cursor) << 16;
}

// The manual does not say how the reader learns a file's mode. This one asks the card each time.
static uint8_t use_file(const struct job *job, uint8_t code, uint8_t number, struct buffer *out)
{
    struct buffer settings = LOCAL_BUFFER(DESFIRE_MAX_FRAME_DATA);
    struct job question = *job;
    question.command = BYTES(DESFIRE_GET_FILE_SETTINGS, number);
    uint8_t status = send_plain(&question, &settings);
    if (status != DESFIRE_OK)
        return status;
    struct cursor cursor = cursor_on(bytes_after(buffer_bytes(&settings), 1));
    enum desfire_mode mode = desfire_mode_of(take_u8(&cursor));
    bool has_key =
        desfire_grants(take_le16(&cursor), desfire_rights_for(code), job->activation->key_number);
    mode = has_key ? mode : DESFIRE_PLAIN;

    switch (code) {
    case DESFIRE_READ_DATA:
        return fetch_data(job, mode, size_at(job->command, SIZE_OFFSET), out);
    case DESFIRE_READ_RECORDS:
        return fetch_data(job, mode, size_at(job->command, SIZE_OFFSET) * size_at(cursor.rest, 0),
                          out);
    case DESFIRE_GET_VALUE:
        return fetch_data(job, mode, sizeof(int32_t), out);
    case DESFIRE_WRITE_DATA:
    case DESFIRE_WRITE_RECORD:
        return send_data(job, LONG_HEADER_SIZE, mode, out);
    case DESFIRE_CHANGE_FILE_SETTINGS:
        return send_data(job, SHORT_HEADER_SIZE, has_key ? DESFIRE_ENCIPHERED : DESFIRE_PLAIN, out);
    case DESFIRE_CLEAR_RECORDS:
        return send_plain(job, out);
    default:
        return send_data(job, SHORT_HEADER_SIZE, mode, out);
    }
}

static uint8_t run(const struct job *job, struct buffer *out)
{
    struct cursor cursor = cursor_on(job->command);
    uint8_t code = take_u8(&cursor);
    uint8_t number = take_u8(&cursor);
    switch (code) {
    case DESFIRE_AUTHENTICATE_LEGACY:
    case DESFIRE_AUTHENTICATE_ISO:
    case DESFIRE_AUTHENTICATE_AES:
        return cursor_finished(&cursor) ? authenticate(job, code, number) : DESFIRE_LENGTH_ERROR;
    case DESFIRE_CHANGE_KEY:
        return change_key(job, number, out);
    case DESFIRE_SELECT_APPLICATION:
        return job->command.size == 1 + DESFIRE_AID_SIZE ? select_application(job, out)
                                                         : DESFIRE_LENGTH_ERROR;
    case DESFIRE_DELETE_APPLICATION:
        return delete_application(job, out);
    case DESFIRE_CHANGE_KEY_SETTINGS:
        return send_data(job, 1, DESFIRE_ENCIPHERED, out);
    case DESFIRE_SET_CONFIGURATION:
        return send_data(job, SHORT_HEADER_SIZE, DESFIRE_ENCIPHERED, out);
    case DESFIRE_GET_CARD_UID:
        return fetch_data(job, DESFIRE_ENCIPHERED, DESFIRE_UID_SIZE, out);
    default:
        return job->activation->is_authenticated && desfire_rights_for(code) != 0
                   ? use_file(job, code, number, out)
                   : send_plain(job, out);
    }
}

uint16_t easy_desfire_run(struct easy_desfire *activation, const struct easy_desfire_key *keys,
                          struct card *card, struct bytes bytes, struct buffer *out)
{
    struct apdu apdu;
    if (!apdu_parse(bytes, &apdu) || apdu.extended)
        return SW_WRONG_LENGTH;
    if (apdu.ins == 0x00 || apdu.ins == DESFIRE_WRAPPED_CLASS) // as a frame, it would be an APDU
        return DESFIRE_WRAPPED_SW1 << 8 | DESFIRE_ILLEGAL_COMMAND;
    struct buffer command = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    struct buffer data = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE - 2);
    put_u8(&command, apdu.ins);
    put_bytes(&command, apdu.data);
    uint8_t status = run(&(struct job){keys, activation, card, buffer_bytes(&command)}, &data);
    if (data.overrun)
        status = TOO_LONG_FOR_READER;
    put_bytes(out, status == DESFIRE_OK ? buffer_bytes(&data) : NO_BYTES);
    return (uint16_t)(DESFIRE_WRAPPED_SW1 << 8 | status);
}
