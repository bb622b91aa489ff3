#include "sim/cards/desfire/messaging.h"

#include "sim/cards/desfire/codes.h"

enum {
    PADDING_MARK = 0x80
};

enum desfire_mode desfire_mode_of(uint8_t communication)
{
    return communication & DESFIRE_MACED ? communication & DESFIRE_ENCIPHERED : DESFIRE_PLAIN;
}

static bool is_answer(struct desfire_transfer transfer)
{
    return transfer.header.size == 0;
}

// The legacy scheme covers only the data. The others cover a command's header or an answer's
// status.
static struct bytes covered(const struct desfire_chain *chain, struct desfire_transfer transfer,
                            struct bytes data, struct buffer *storage)
{
    if (desfire_is_legacy(chain))
        return data;
    put_bytes(storage, transfer.header);
    put_bytes(storage, data);
    if (is_answer(transfer))
        put_u8(storage, DESFIRE_OK);
    return buffer_bytes(storage);
}

void desfire_put_transfer_crc(const struct desfire_chain *chain, struct desfire_transfer transfer,
                              struct bytes data, struct buffer *out)
{
    struct buffer storage = LOCAL_BUFFER(DESFIRE_MAX_MESSAGE);
    desfire_put_crc(chain, covered(chain, transfer, data, &storage), out);
}

static size_t sent_mac_size(const struct desfire_chain *chain, struct desfire_transfer transfer)
{
    bool is_sent =
        transfer.mode == DESFIRE_MACED || (is_answer(transfer) && !desfire_is_legacy(chain));
    return is_sent ? desfire_mac_size(chain) : 0;
}

// A CMAC moves the chain on even when it is not sent.
static void put_sent_mac(struct desfire_chain *chain, struct desfire_transfer transfer,
                         struct bytes data, struct buffer *out)
{
    struct buffer storage = LOCAL_BUFFER(DESFIRE_MAX_MESSAGE);
    struct buffer mac = LOCAL_BUFFER(DESFIRE_MAX_BLOCK_SIZE);
    desfire_put_mac(chain, covered(chain, transfer, data, &storage), &mac);
    put_bytes(out, bytes_first(buffer_bytes(&mac), sent_mac_size(chain, transfer)));
}

// The CRC and the padding.
static void put_trailer(const struct desfire_chain *chain, struct desfire_transfer transfer,
                        struct bytes data, struct buffer *out)
{
    size_t padding =
        desfire_protected_size(chain, transfer, data.size) - data.size - desfire_crc_size(chain);
    desfire_put_transfer_crc(chain, transfer, data, out);
    for (size_t i = 0; i < padding; i++)
        put_u8(out, i == 0 && transfer.is_open_ended ? PADDING_MARK : 0);
}

size_t desfire_protected_size(const struct desfire_chain *chain, struct desfire_transfer transfer,
                              size_t size)
{
    return transfer.mode == DESFIRE_ENCIPHERED
               ? desfire_whole_blocks(chain, size + desfire_crc_size(chain))
               : size + sent_mac_size(chain, transfer);
}

void desfire_protect(struct desfire_chain *chain, struct desfire_transfer transfer,
                     struct bytes data, struct buffer *out)
{
    if (transfer.mode != DESFIRE_ENCIPHERED) {
        put_bytes(out, data);
        put_sent_mac(chain, transfer, data, out);
        return;
    }
    struct buffer plain = LOCAL_BUFFER(DESFIRE_MAX_MESSAGE);
    put_bytes(&plain, data);
    put_trailer(chain, transfer, data, &plain);
    desfire_put_enciphered(chain, buffer_bytes(&plain), out);
}

static bool take_maced(struct desfire_chain *chain, struct desfire_transfer transfer,
                       struct bytes received, struct buffer *out)
{
    size_t mac_size = sent_mac_size(chain, transfer);
    if (received.size < mac_size)
        return false;
    struct bytes data = bytes_first(received, received.size - mac_size);
    struct buffer mac = LOCAL_BUFFER(DESFIRE_MAX_BLOCK_SIZE);
    put_sent_mac(chain, transfer, data, &mac);
    put_bytes(out, data);
    return bytes_equal(bytes_after(received, data.size), buffer_bytes(&mac));
}

static bool has_trailer_at(const struct desfire_chain *chain, struct desfire_transfer transfer,
                           struct bytes plain, size_t size)
{
    struct buffer trailer = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    put_trailer(chain, transfer, bytes_first(plain, size), &trailer);
    return bytes_equal(bytes_after(plain, size), buffer_bytes(&trailer));
}

bool desfire_unprotect(struct desfire_chain *chain, struct desfire_transfer transfer,
                       struct bytes received, size_t size, struct buffer *out)
{
    if (transfer.mode != DESFIRE_ENCIPHERED)
        return take_maced(chain, transfer, received, out);

    struct buffer deciphered = LOCAL_BUFFER(DESFIRE_MAX_MESSAGE);
    desfire_put_deciphered(chain, received, &deciphered);
    struct bytes plain = buffer_bytes(&deciphered);
    size_t longest_trailer = desfire_block_size(chain) + desfire_crc_size(chain);
    if (transfer.is_open_ended) {
        size = plain.size > longest_trailer ? plain.size - longest_trailer : 0;
        while (size < plain.size && !has_trailer_at(chain, transfer, plain, size))
            size++;
    }
    put_bytes(out, bytes_first(plain, size));
    return has_trailer_at(chain, transfer, plain, size);
}
