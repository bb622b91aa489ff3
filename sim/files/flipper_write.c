// Writes Flipper Zero's .nfc files, version 4.
#include "sim/cards/classic.h"
#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/files/image.h"

static void add_hex(GString *out, const char *key, struct bytes bytes)
{
    g_string_append_printf(out, "%s: ", key);
    append_hex(out, bytes, " ");
    g_string_append_c(out, '\n');
}

static void add_heading(GString *out, const char *type, const struct card *card)
{
    enum technology technology = card->kind.technology;
    struct buffer reversed = LOCAL_BUFFER(10);
    put_reversed(&reversed, card_uid(card));
    g_string_append_printf(out, "Filetype: Flipper NFC device\nVersion: 4\nDevice type: %s\n",
                           type);
    add_hex(out, "UID",
            technology == TECH_ISO15693 || technology == TECH_SR ? buffer_bytes(&reversed)
                                                                 : card_uid(card));
    if (technology != TECH_ISO14443A)
        return;
    add_hex(out, "ATQA", BYTES((uint8_t)(card->kind.atqa >> 8), (uint8_t)card->kind.atqa));
    add_hex(out, "SAK", BYTES(card->kind.sak));
}

static void add_blocks(GString *out, const char *word, const struct card *card, const char *unknown)
{
    for (unsigned block = 0; block < card->kind.block_count; block++) {
        g_string_append_printf(out, "%s %u: ", word, block);
        append_block(out, card, block, " ", unknown);
        g_string_append_c(out, '\n');
    }
}

static void write_classic(const struct card *card, GString *out)
{
    unsigned count = card->kind.block_count;
    add_heading(out, "Mifare Classic", card);
    g_string_append_printf(out, "Mifare Classic type: %s\nData format version: 2\n",
                           count > 64   ? "4K"
                           : count > 20 ? "1K"
                                        : "MINI");
    add_blocks(out, "Block", card, "??");
}

static const char *type2_name(unsigned pages)
{
    static const struct {
        unsigned pages;
        const char *name;
    } names[] = {
        {20, "Mifare Ultralight 11"},
        {41, "Mifare Ultralight 21"},
        {42, "NTAG203"},
        {45, "NTAG213"},
        {48, "Mifare Ultralight C"},
        {135, "NTAG215"},
        {231, "NTAG216"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i].pages == pages)
            return names[i].name;
    return "Mifare Ultralight";
}

static void write_type2(const struct card *card, GString *out)
{
    const struct type2_state *state = card->state;
    unsigned total = card->kind.block_count;
    unsigned read = total;
    while (read > 0 && !card_knows(card, read - 1, 0, TYPE2_PAGE_SIZE))
        read--;

    add_heading(out, "NTAG/Ultralight", card);
    g_string_append_printf(out, "Data format version: 2\nNTAG/Ultralight type: %s\n",
                           type2_name(total));
    add_hex(out, "Signature", bytes_of(state->signature, sizeof state->signature));
    add_hex(out, "Mifare version",
            card->kind.greeting.size > 0 ? card->kind.greeting : BYTES(0, 0, 0, 0, 0, 0, 0, 0));
    for (unsigned i = 0; i < 3; i++)
        g_string_append_printf(out, "Counter %u: 0\nTearing %u: 00\n", i, i);
    g_string_append_printf(out, "Pages total: %u\nPages read: %u\n", total, read);
    bool has_gaps = !card_knows(card, 0, 0, (size_t)read * TYPE2_PAGE_SIZE);
    add_blocks(out, "Page", card, has_gaps ? "??" : "00");
    g_string_append(out, "Failed authentication attempts: 0\n");
}

static void write_iso15693(const struct card *card, GString *out)
{
    const struct iso15693_state *state = card->state;
    add_heading(out, "ISO15693-3", card);
    g_string_append_printf(
        out,
        "DSFID: %02X\nAFI: %02X\nIC Reference: %02X\nLock DSFID: %s\nLock AFI: %s\n"
        "Block Count: %u\nBlock Size: %02zX\nData Content:",
        state->dsfid.value, state->afi.value, state->ic_reference,
        state->dsfid.locked ? "true" : "false", state->afi.locked ? "true" : "false",
        card->kind.block_count, card->kind.block_size);
    for (unsigned block = 0; block < card->kind.block_count; block++) {
        g_string_append_c(out, ' ');
        append_block(out, card, block, " ", "??");
    }
    g_string_append(out, "\nSecurity Status:");
    for (unsigned block = 0; block < card->kind.block_count; block++)
        g_string_append_printf(out, " %02X", card->locked[block]);
    g_string_append_c(out, '\n');
}

static void write_felica(const struct card *card, GString *out)
{
    add_heading(out, "FeliCa", card);
    g_string_append(out, "Data format version: 1\n");
    add_hex(out, "Manufacture id", card_uid(card));
    add_hex(out, "Manufacture parameter", card->kind.greeting);
    g_string_append_printf(out, "Blocks total: %zu\nBlocks read: %zu\n", felica_blocks.size,
                           felica_blocks.size);
    for (size_t i = 0; i < felica_blocks.size; i++) {
        bool known = card_knows(card, felica_blocks.data[i], 0, card->kind.block_size);
        g_string_append_printf(out, "Block %zu: %s ", i, known ? "00 00" : "01 A8");
        append_block(out, card, felica_blocks.data[i], " ", "00");
        g_string_append_c(out, '\n');
    }
}

static void write_st25tb(const struct card *card, GString *out)
{
    unsigned count = card->kind.block_count;
    add_heading(out, "ST25TB", card);
    g_string_append_printf(out, "ST25TB Type: %s\n",
                           count > 64   ? "X4K"
                           : count > 16 ? "2K"
                                        : "512AC");
    add_blocks(out, "Block", card, "??");
    g_string_append(out, "System OTP Block: FF FF FF FF\n");
}

bool flipper_write(const struct card *card, GString *out)
{
    if (is_classic(card))
        write_classic(card, out);
    else if (is_type2(card))
        write_type2(card, out);
    else if (is_iso15693(card))
        write_iso15693(card, out);
    else if (card->kind.technology == TECH_FELICA)
        write_felica(card, out);
    else if (card->kind.technology == TECH_SR && card->kind.block_size == 4)
        write_st25tb(card, out);
    return out->len > 0;
}
