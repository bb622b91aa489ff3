// The DESFire's ciphers in CBC mode, for either end of the conversation.
#pragma once

#include "cardfile/desfire.h"

enum {
    DESFIRE_MAX_BLOCK_SIZE = 16,
    // Of an authentication, a key change or an ATS.
    DESFIRE_MAX_CRYPTOGRAM_SIZE = 32,
};

// In the legacy scheme the card only ever encrypts and the reader only decrypts, whichever way the
// data goes, and each message starts a new chain. Otherwise one chain runs through all messages.
enum desfire_chaining {
    DESFIRE_ONE_CHAIN,
    DESFIRE_LEGACY_CARD,
    DESFIRE_LEGACY_READER,
};

struct desfire_chain {
    enum desfire_cipher cipher;
    enum desfire_chaining chaining;
    uint8_t key[DESFIRE_MAX_KEY_SIZE];
    uint8_t vector[DESFIRE_MAX_BLOCK_SIZE];
};

struct desfire_chain desfire_chain_of(enum desfire_cipher cipher, enum desfire_chaining chaining,
                                      const uint8_t *key);
// The chain that follows an authentication in which the two ends chose these random numbers.
struct desfire_chain desfire_session_chain(const struct desfire_chain *authentication,
                                           const uint8_t *of_reader, const uint8_t *of_card);

bool desfire_is_legacy(const struct desfire_chain *chain);
size_t desfire_block_size(const struct desfire_chain *chain);
size_t desfire_whole_blocks(const struct desfire_chain *chain, size_t size);
// Of each random number in an authentication.
size_t desfire_challenge_size(enum desfire_cipher cipher);
void desfire_put_random(struct buffer *out, size_t size);
// With the first byte moved to the end, which is how each end proves that it could read a number.
void desfire_put_rotated(struct buffer *out, struct bytes number);

// Pads the last block with zeros.
void desfire_put_enciphered(struct desfire_chain *chain, struct bytes plain, struct buffer *out);
// Leaves out a last block that is not whole.
void desfire_put_deciphered(struct desfire_chain *chain, struct bytes blocks, struct buffer *out);

// The legacy scheme's MAC, or else a CMAC, which moves the chain on.
size_t desfire_mac_size(const struct desfire_chain *chain);
void desfire_put_mac(struct desfire_chain *chain, struct bytes message, struct buffer *out);
// The CRC of ISO 14443 A in the legacy scheme, and otherwise one of 32 bits.
size_t desfire_crc_size(const struct desfire_chain *chain);
void desfire_put_crc(const struct desfire_chain *chain, struct bytes message, struct buffer *out);
