// How data travels after an authentication: plain, MACed or enciphered. Either end can use this.
#pragma once

#include "sim/cards/desfire/cipher.h"

// The whole memory, with a header, a CRC or MAC, and padding.
enum {
    DESFIRE_MAX_MESSAGE = DESFIRE_MAX_MEMORY + 64
};

enum desfire_mode {
    DESFIRE_PLAIN = 0x00,
    DESFIRE_MACED = 0x01,
    DESFIRE_ENCIPHERED = 0x03,
};

struct desfire_transfer {
    enum desfire_mode mode;
    // A command's code and its parameters, which travel in the clear. An answer has none.
    struct bytes header;
    // The receiver was not told the size, so the padding starts with 80.
    bool is_open_ended;
};

// From a file's communication byte.
enum desfire_mode desfire_mode_of(uint8_t communication);

// What `size` bytes of data become, without the header.
size_t desfire_protected_size(const struct desfire_chain *chain, struct desfire_transfer transfer,
                              size_t size);
void desfire_protect(struct desfire_chain *chain, struct desfire_transfer transfer,
                     struct bytes data, struct buffer *out);
// False if the MAC or the CRC is wrong. The size of the data is `size`, unless the transfer is
// open-ended.
bool desfire_unprotect(struct desfire_chain *chain, struct desfire_transfer transfer,
                       struct bytes received, size_t size, struct buffer *out);

// For ChangeKey and SetConfiguration, which arrange their cryptograms themselves.
void desfire_put_transfer_crc(const struct desfire_chain *chain, struct desfire_transfer transfer,
                              struct bytes data, struct buffer *out);
