// Writes Flipper Zero's .nfc files, version 4.
#include "cardfile/flipper_desfire.h"
#include "cardfile/flipper_processor.h"
#include "cardfile/formats.h"

static void add_hex(GString *out, const char *key, struct bytes bytes)
{
    g_string_append_printf(out, "%s: ", key);
    append_hex(out, bytes, " ");
    g_string_append_c(out, '\n');
}

static void add_heading(GString *out, const char *type, const struct image *image)
{
    g_string_append(out, "Filetype: Flipper NFC device\nVersion: 4\n");
    if (image->comment != NULL)
        g_string_append_printf(out, "# %s\n", image->comment);
    g_string_append_printf(out, "Device type: %s\n", type);

    struct buffer uid = LOCAL_BUFFER(16);
    put_bytes(&uid, buffer_bytes(&image->uid));
    if (image->kind == IMAGE_ISO15693 || image->kind == IMAGE_ST25TB)
        reverse_buffer(&uid);
    add_hex(out, "UID", buffer_bytes(&uid));
    if (image->atqa.size > 0)
        add_hex(out, "ATQA", buffer_bytes(&image->atqa));
    if (image->sak.size > 0)
        add_hex(out, "SAK", buffer_bytes(&image->sak));
}

static void add_blocks(GString *out, const char *word, const struct image *image,
                       const char *unknown)
{
    for (unsigned block = 0; block < image->block_count; block++) {
        g_string_append_printf(out, "%s %u: ", word, block);
        append_block(out, image, block, " ", unknown);
        g_string_append_c(out, '\n');
    }
}

static void write_classic(const struct image *image, GString *out)
{
    unsigned count = image->block_count;
    add_heading(out, "Mifare Classic", image);
    g_string_append_printf(out, "Mifare Classic type: %s\nData format version: 2\n",
                           count > 64   ? "4K"
                           : count > 20 ? "1K"
                                        : "MINI");
    add_blocks(out, "Block", image, "??");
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

static void write_type2(const struct image *image, GString *out)
{
    unsigned total = image->block_count;
    unsigned read = total;
    while (read > 0 && image_known_bytes(image, read - 1, 1) < IMAGE_PAGE_SIZE)
        read--;

    add_heading(out, "NTAG/Ultralight", image);
    if (image->is_memory_only) {
        g_string_append_printf(out, "Data format version: 2\nPages total: %u\n", total);
        add_blocks(out, "Page", image, "??");
        return;
    }
    g_string_append_printf(out, "Data format version: 2\nNTAG/Ultralight type: %s\n",
                           type2_name(total));
    add_hex(out, "Signature", value_or_zeros(&image->signature, IMAGE_SIGNATURE_SIZE));
    add_hex(out, "Mifare version", value_or_zeros(&image->version, IMAGE_VERSION_SIZE));
    for (unsigned i = 0; i < IMAGE_COUNTERS; i++)
        g_string_append_printf(out, "Counter %u: %u\nTearing %u: 00\n", i, image->counters[i], i);
    g_string_append_printf(out, "Pages total: %u\nPages read: %u\n", total, read);
    bool has_gaps = image_known_bytes(image, 0, read) < (size_t)read * IMAGE_PAGE_SIZE;
    add_blocks(out, "Page", image, has_gaps ? "??" : "00");
    g_string_append(out, "Failed authentication attempts: 0\n");
}

static void write_iso15693(const struct image *image, GString *out)
{
    add_heading(out, "ISO15693-3", image);
    if (!image->is_memory_only) {
        add_hex(out, "DSFID", value_or_zeros(&image->dsfid, 1));
        add_hex(out, "AFI", value_or_zeros(&image->afi, 1));
        add_hex(out, "IC Reference", value_or_zeros(&image->ic_reference, 1));
        g_string_append_printf(out, "Lock DSFID: %s\nLock AFI: %s\n",
                               image->is_dsfid_locked ? "true" : "false",
                               image->is_afi_locked ? "true" : "false");
    }
    g_string_append_printf(out,
                           "Block Count: %u\nBlock Size: %02zX\nData Content:", image->block_count,
                           image->block_size);
    for (unsigned block = 0; block < image->block_count; block++) {
        g_string_append_c(out, ' ');
        append_block(out, image, block, " ", "??");
    }
    if (!image->is_memory_only) {
        g_string_append(out, "\nSecurity Status:");
        for (unsigned block = 0; block < image->block_count; block++)
            g_string_append_printf(out, " %02X", image->locked[block]);
    }
    g_string_append_c(out, '\n');
}

static void write_felica(const struct image *image, GString *out)
{
    add_heading(out, "FeliCa", image);
    g_string_append(out, "Data format version: 1\n");
    add_hex(out, "Manufacture id", buffer_bytes(&image->uid));
    add_hex(out, "Manufacture parameter", buffer_bytes(&image->pmm));
    g_string_append_printf(out, "Blocks total: %u\nBlocks read: %u\n", image->block_count,
                           image->block_count);
    for (unsigned i = 0; i < image->block_count; i++) {
        bool known = image_known_bytes(image, i, 1) == image->block_size;
        g_string_append_printf(out, "Block %u: %s ", i, known ? "00 00" : "01 A8");
        append_block(out, image, i, " ", "00");
        g_string_append_c(out, '\n');
    }
}

static void write_st25tb(const struct image *image, GString *out)
{
    unsigned count = image->block_count;
    add_heading(out, "ST25TB", image);
    g_string_append_printf(out, "ST25TB Type: %s\n",
                           count > 64   ? "X4K"
                           : count > 16 ? "2K"
                                        : "512AC");
    add_blocks(out, "Block", image, "??");
    if (!image->is_memory_only)
        g_string_append(out, "System OTP Block: FF FF FF FF\n");
}

// Bits 4 to 6 of T0 tell which of the next three bytes there are.
static void add_ats(GString *out, struct bytes ats)
{
    static const char *const interface_bytes[] = {"TA(1)", "TB(1)", "TC(1)"};
    if (ats.size < 2)
        return;
    struct cursor cursor = cursor_on(bytes_after(ats, 1));
    uint8_t t0 = take_u8(&cursor);
    add_hex(out, "T0", BYTES(t0));
    for (size_t i = 0; i < COUNT_OF(interface_bytes); i++)
        if (t0 & 0x10 << i)
            add_hex(out, interface_bytes[i], take_bytes(&cursor, 1));
    if (cursor.rest.size > 0)
        add_hex(out, "T1...Tk", cursor.rest);
}

static void write_desfire(const struct image *image, GString *out)
{
    add_heading(out, "Mifare DESFire", image);
    add_ats(out, buffer_bytes(&image->ats));
    flipper_write_desfire(&image->desfire, out);
}

static void write_processor(const struct image *image, GString *out)
{
    enum {
        BYTES_PER_LINE = 16
    };
    if (image->kind == IMAGE_ISO14443_4A) {
        add_heading(out, "Type 4 Tag", image);
        add_ats(out, buffer_bytes(&image->ats));
    } else {
        struct cursor atqb = cursor_on(buffer_bytes(&image->atqb));
        add_heading(out, "ISO14443-4B", image);
        add_hex(out, "Application data", take_bytes(&atqb, 4));
        add_hex(out, "Protocol info", atqb.rest);
    }
    g_string_append_printf(out, FLIPPER_NDEF_SIZE ": %u\n", image->block_count);
    for (struct bytes rest = image_memory(image); rest.size > 0;
         rest = bytes_after(rest, BYTES_PER_LINE))
        add_hex(out, FLIPPER_NDEF_DATA, bytes_first(rest, BYTES_PER_LINE));
}

bool flipper_write(const struct image *image, GString *out)
{
    if (image->kind == IMAGE_CLASSIC)
        write_classic(image, out);
    else if (image->kind == IMAGE_TYPE2)
        write_type2(image, out);
    else if (image->kind == IMAGE_ISO15693)
        write_iso15693(image, out);
    else if (image->kind == IMAGE_FELICA_LITE)
        write_felica(image, out);
    else if (image->kind == IMAGE_ST25TB)
        write_st25tb(image, out);
    else if (image->kind == IMAGE_DESFIRE)
        write_desfire(image, out);
    else if (image->kind == IMAGE_ISO14443_4A || image->kind == IMAGE_ISO14443_4B)
        write_processor(image, out);
    return out->len > 0;
}
