#include "sim/cards/ultralight_c.h"

#include <nettle/cbc.h>
#include <nettle/des.h>
#include <string.h>

#include "sim/cards/type2.h"

enum {
    MORE_FRAMES = 0xAF,
    DONE = 0x00,
};

// Each half of the key is stored last byte first.
void ultralight_c_load_key(struct card *card)
{
    struct type2_state *state = card->state;
    for (size_t i = 0; i < ULTRALIGHT_C_KEY_SIZE; i++)
        state->key[i] = card_block(card, ULTRALIGHT_C_KEY_PAGE)[i ^ 7];
    state->knows_key = card_knows(card, ULTRALIGHT_C_KEY_PAGE, 0, ULTRALIGHT_C_KEY_SIZE);
}

static void encrypt_blocks(const void *cipher, size_t size, uint8_t *out, const uint8_t *in)
{
    des3_encrypt(cipher, size, out, in);
}

static void decrypt_blocks(const void *cipher, size_t size, uint8_t *out, const uint8_t *in)
{
    des3_decrypt(cipher, size, out, in);
}

// One chain of CBC runs through the whole exchange, in both directions.
static void run_cipher(struct type2_state *state, bool encrypting, uint8_t *data, size_t size)
{
    uint8_t key[DES3_KEY_SIZE];
    memcpy(key, state->key, sizeof state->key);
    memcpy(key + sizeof state->key, state->key, DES_KEY_SIZE);
    struct des3_ctx cipher;
    des3_set_key(&cipher, key); // it reports a weak key, and uses it all the same
    if (encrypting)
        cbc_encrypt(&cipher, encrypt_blocks, DES_BLOCK_SIZE, state->chaining, size, data, data);
    else
        cbc_decrypt(&cipher, decrypt_blocks, DES_BLOCK_SIZE, state->chaining, size, data, data);
}

static void rotate_left(uint8_t *rotated, const uint8_t *number)
{
    for (size_t i = 0; i < DES_BLOCK_SIZE; i++)
        rotated[i] = number[(i + 1) % DES_BLOCK_SIZE];
}

void ultralight_c_put_challenge(struct card *card, struct buffer *answer)
{
    struct type2_state *state = card->state;
    uint8_t block[DES_BLOCK_SIZE];
    for (size_t i = 0; i < sizeof block; i++)
        block[i] = state->challenge[i] = (uint8_t)g_random_int();
    memset(state->chaining, 0, sizeof state->chaining);
    state->challenged = true;
    state->authenticated = false;
    run_cipher(state, true, block, sizeof block);
    put_u8(answer, MORE_FRAMES);
    put_bytes(answer, bytes_of(block, sizeof block));
}

bool ultralight_c_take_response(struct card *card, struct bytes response, struct buffer *answer)
{
    struct type2_state *state = card->state;
    uint8_t numbers[2 * DES_BLOCK_SIZE]; // the reader's, then the card's rotated
    uint8_t block[DES_BLOCK_SIZE];
    memcpy(numbers, response.data, sizeof numbers);
    run_cipher(state, false, numbers, sizeof numbers);
    rotate_left(block, state->challenge);
    state->authenticated = state->knows_key && state->challenged &&
                           memcmp(block, numbers + DES_BLOCK_SIZE, sizeof block) == 0;
    state->challenged = false;

    rotate_left(block, numbers);
    run_cipher(state, true, block, sizeof block);
    put_u8(answer, DONE);
    put_bytes(answer, bytes_of(block, sizeof block));
    return state->authenticated;
}

bool ultralight_c_authenticate(struct card *card, const uint8_t *key)
{
    struct type2_state *state = card->state;
    state->authenticated = state->knows_key && memcmp(key, state->key, sizeof state->key) == 0;
    return state->authenticated;
}
