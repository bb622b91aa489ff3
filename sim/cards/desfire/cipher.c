#include "sim/cards/desfire/cipher.h"

#include <glib.h>
#include <nettle/aes.h>
#include <nettle/des.h>
#include <nettle/memxor.h>
#include <string.h>

#include "sim/cards/crc.h"

enum {
    LEGACY_MAC_SIZE = 4,
    CMAC_SIZE = 8,
};

struct desfire_chain desfire_chain_of(enum desfire_cipher cipher, enum desfire_chaining chaining,
                                      const uint8_t *key)
{
    struct desfire_chain chain = {.cipher = cipher, .chaining = chaining};
    memcpy(chain.key, key, desfire_key_size(cipher));
    if (cipher == DESFIRE_DES)
        memcpy(chain.key + desfire_key_size(cipher), key, DES_KEY_SIZE);
    return chain;
}

// Where each group of four bytes starts in the two numbers: libfreefare, mifare_desfire_key.c.
static const struct bytes single_des = BYTES_INIT(0, 0);
static const struct bytes two_keys = BYTES_INIT(0, 4);
static const struct bytes three_keys = BYTES_INIT(0, 6, 12);
static const struct bytes aes_key = BYTES_INIT(0, 12);

static struct bytes session_key_offsets(const struct desfire_chain *chain)
{
    if (chain->cipher != DESFIRE_DES)
        return chain->cipher == DESFIRE_AES ? aes_key : three_keys;
    return memcmp(chain->key, chain->key + DES_KEY_SIZE, DES_KEY_SIZE) == 0 ? single_des : two_keys;
}

struct desfire_chain desfire_session_chain(const struct desfire_chain *authentication,
                                           const uint8_t *of_reader, const uint8_t *of_card)
{
    struct bytes offsets = session_key_offsets(authentication);
    struct buffer key = LOCAL_BUFFER(DESFIRE_MAX_KEY_SIZE);
    for (size_t i = 0; i < offsets.size; i++) {
        put_bytes(&key, bytes_of(of_reader + offsets.data[i], 4));
        put_bytes(&key, bytes_of(of_card + offsets.data[i], 4));
    }
    return desfire_chain_of(authentication->cipher, authentication->chaining, key.data);
}

bool desfire_is_legacy(const struct desfire_chain *chain)
{
    return chain->chaining != DESFIRE_ONE_CHAIN;
}

size_t desfire_block_size(const struct desfire_chain *chain)
{
    return chain->cipher == DESFIRE_AES ? AES_BLOCK_SIZE : DES_BLOCK_SIZE;
}

size_t desfire_whole_blocks(const struct desfire_chain *chain, size_t size)
{
    size_t block_size = desfire_block_size(chain);
    return (size + block_size - 1) / block_size * block_size;
}

size_t desfire_challenge_size(enum desfire_cipher cipher)
{
    return cipher == DESFIRE_DES ? 8 : 16;
}

void desfire_put_random(struct buffer *out, size_t size)
{
    for (size_t i = 0; i < size; i++)
        put_u8(out, (uint8_t)g_random_int());
}

void desfire_put_rotated(struct buffer *out, struct bytes number)
{
    put_bytes(out, bytes_after(number, 1));
    put_bytes(out, bytes_first(number, 1));
}

static void run_block(const struct desfire_chain *chain, bool encrypts, uint8_t *block)
{
    if (chain->cipher == DESFIRE_AES) {
        struct aes128_ctx aes;
        (encrypts ? aes128_set_encrypt_key : aes128_set_decrypt_key)(&aes, chain->key);
        (encrypts ? aes128_encrypt : aes128_decrypt)(&aes, AES_BLOCK_SIZE, block, block);
    } else {
        struct des3_ctx des;
        des3_set_key(&des, chain->key); // it reports a weak key, and uses it all the same
        (encrypts ? des3_encrypt : des3_decrypt)(&des, DES_BLOCK_SIZE, block, block);
    }
}

// Leaves the result in the chain's vector.
static void chain_block(struct desfire_chain *chain, bool encrypts, struct bytes block)
{
    memxor(chain->vector, block.data, MIN(block.size, desfire_block_size(chain)));
    run_block(chain, encrypts, chain->vector);
}

static void start_message(struct desfire_chain *chain)
{
    if (desfire_is_legacy(chain))
        memset(chain->vector, 0, sizeof chain->vector);
}

void desfire_put_enciphered(struct desfire_chain *chain, struct bytes plain, struct buffer *out)
{
    size_t size = desfire_block_size(chain);
    start_message(chain);
    for (; plain.size > 0; plain = bytes_after(plain, size)) {
        chain_block(chain, chain->chaining != DESFIRE_LEGACY_READER, plain);
        put_bytes(out, bytes_of(chain->vector, size));
    }
}

void desfire_put_deciphered(struct desfire_chain *chain, struct bytes blocks, struct buffer *out)
{
    size_t size = desfire_block_size(chain);
    start_message(chain);
    for (; blocks.size >= size; blocks = bytes_after(blocks, size)) {
        uint8_t block[DESFIRE_MAX_BLOCK_SIZE];
        memcpy(block, blocks.data, size);
        run_block(chain, chain->chaining == DESFIRE_LEGACY_CARD, block);
        memxor(block, chain->vector, size);
        memcpy(chain->vector, blocks.data, size);
        put_bytes(out, bytes_of(block, size));
    }
}

// NIST SP 800-38B, 6.1.
static void next_subkey(uint8_t *subkey, size_t size)
{
    bool carries = subkey[0] & 0x80;
    for (size_t i = 0; i < size; i++)
        subkey[i] = (uint8_t)(subkey[i] << 1 | (i + 1 < size ? subkey[i + 1] >> 7 : 0));
    if (carries)
        subkey[size - 1] ^= size == AES_BLOCK_SIZE ? 0x87 : 0x1B;
}

// Nettle's CMAC always starts from zeros, and this one starts from the chain's vector.
static void mask_last_cmac_block(struct desfire_chain *chain, size_t filled)
{
    size_t size = desfire_block_size(chain);
    uint8_t subkey[DESFIRE_MAX_BLOCK_SIZE] = {0};
    run_block(chain, true, subkey);
    next_subkey(subkey, size);
    if (filled < size) {
        next_subkey(subkey, size);
        subkey[filled] ^= 0x80;
    }
    memxor(chain->vector, subkey, size);
}

size_t desfire_mac_size(const struct desfire_chain *chain)
{
    return desfire_is_legacy(chain) ? LEGACY_MAC_SIZE : CMAC_SIZE;
}

void desfire_put_mac(struct desfire_chain *chain, struct bytes message, struct buffer *out)
{
    size_t size = desfire_block_size(chain);
    start_message(chain);
    for (; message.size > size; message = bytes_after(message, size))
        chain_block(chain, true, message);
    if (!desfire_is_legacy(chain))
        mask_last_cmac_block(chain, message.size);
    chain_block(chain, true, message);
    put_bytes(out, bytes_of(chain->vector, desfire_mac_size(chain)));
}

size_t desfire_crc_size(const struct desfire_chain *chain)
{
    return desfire_is_legacy(chain) ? 2 : 4;
}

void desfire_put_crc(const struct desfire_chain *chain, struct bytes message, struct buffer *out)
{
    if (desfire_is_legacy(chain))
        put_le16(out, crc_a(message));
    else
        put_le32(out, crc_32_uninverted(message));
}
