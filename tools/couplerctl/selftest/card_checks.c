// The checks that need a card on the reader.
#include "protocol/part10.h"
#include "protocol/pseudo_atr.h"
#include "readers/part3/state.h"
#include "readers/springcard/commands.h"
#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/selftest/checks.h"
#include "tools/couplerctl/selftest/exchanges.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    TRIAL_BLOCK = 6,
    // Longer than the silence after which the driver sends its keep-alive.
    SLOW_ON_SERIAL_S = 3,
    SLOW_ON_NETWORK_S = 14, // and than its wait for the answer
    // Several of the driver's looks at the card, at the usual `poll_interval`.
    IDLE_MS = 300,
};

#define FACTORY_KEY BYTES(0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF)
#define NEEDS_ESCAPES "`escape = none` in the settings forbids it"
#define NEEDS_CLASSIC "it needs a MIFARE Classic with the factory's keys"

static struct pix card_pix(const struct selftest *test)
{
    const struct pcsc_slot *slot = test->connection->slot;
    struct pix pix;
    return pseudo_atr_parse_storage(pcsc_slot_atr(slot), &pix)
               ? pix_registered(pix, dialect_of(slot))
               : (struct pix){0};
}

static bool passes_escapes(const struct selftest *test)
{
    return pcsc_feature_code(test->connection->handle, PART10_CCID_ESCAPE) != 0;
}

struct result check_contactless_slot(struct selftest *test)
{
    const struct pcsc_slot *slot = test->connection->slot;
    return holds("the card came in slot%s, which is called \"%s\"",
                 slot->title + pcsc_slot_reader_length(slot),
                 slot->label != NULL ? slot->label : "");
}

struct result check_common_commands(struct selftest *test)
{
    enum {
        VENDOR_NAME = 0x01,
        CARD_TYPE = 0xF1,
    };
    if (!passes_escapes(test))
        return not_checked(NEEDS_ESCAPES);
    if (!exchange_apdu(test, BYTES(APDU_CLASS_READER, INS_GET_DATA, CARD_TYPE, 0, 0)))
        return fails("GET DATA for the card's type gave %04X", last_status(test));
    if (!exchange_apdu(test, BYTES(APDU_CLASS_READER, SPRINGCARD_TEST, 4, 0, 4)))
        return fails("TEST gave %04X", last_status(test));
    if (!exchange_escape(test, BYTES(SPRINGCARD_CONTROL, SPRINGCARD_PRODUCT_DATA, VENDOR_NAME)) ||
        !exchange_escape(test, BYTES(SPRINGCARD_CONTROL, SPRINGCARD_SLOT_NAME)))
        return fails("it did not tell its vendor or its slot's name");
    return holds("it took a sample: GET DATA, TEST, and two control sequences");
}

struct result check_apdu_as_escape(struct selftest *test)
{
    if (!passes_escapes(test))
        return not_checked(NEEDS_ESCAPES);
    if (!exchange_apdu_as_escape(test, BYTES(APDU_CLASS_READER, INS_GET_DATA, 0, 0, 0)))
        return fails("GET DATA as an escape gave %04X", last_status(test));
    return bytes_equal(response_data(test->connection->answer), buffer_bytes(&test->uid))
               ? holds("GET DATA as an escape gave the card's UID")
               : fails("GET DATA as an escape gave other data than the card's UID");
}

// K663 manual, TEST: P2 is a delay in seconds. The top bit is the form of SpringCard's own host
// code, which is all that is known for a SpringCore.
struct result check_slow_command(struct selftest *test)
{
    uint8_t form = has_feature(test->connection, HAS_COMMAND_CLASSES) ? 0x80 : 0x00;
    uint8_t seconds =
        test->connection->slot->model->serial != NULL ? SLOW_ON_SERIAL_S : SLOW_ON_NETWORK_S;
    remark("Leave the card there: the reader gets a command that takes %u s.", seconds);
    struct deadline nearly_over = deadline_in_ms(seconds * 1000U - 500);
    bool succeeded =
        exchange_apdu(test, BYTES(APDU_CLASS_READER, SPRINGCARD_TEST, 0, form | seconds, 0));
    if (last_status(test) == 0)
        return fails("a TEST command of %u s got no answer", seconds);
    if (!succeeded || !deadline_passed(nearly_over))
        return not_checked("TEST gave %04X, and was not slow", last_status(test));
    return holds("the link outlasted a TEST command of %u s; nothing else was tried", seconds);
}

static bool is_classic(struct pix pix)
{
    return pix.name == PIX_CLASSIC_1K || pix.name == PIX_CLASSIC_4K || pix.name == PIX_MINI;
}

static bool load_volatile_key(struct selftest *test, uint8_t number, struct bytes key)
{
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    put_bytes(&apdu, BYTES(APDU_CLASS_READER, INS_LOAD_KEYS, 0x00, number, CLASSIC_KEY_SIZE));
    put_bytes(&apdu, key);
    return exchange_privately(test, buffer_bytes(&apdu));
}

static bool authenticate(struct selftest *test, uint8_t number)
{
    return exchange_privately(test, BYTES(APDU_CLASS_READER, INS_GENERAL_AUTHENTICATE, 0, 0, 5, 1,
                                          0, TRIAL_BLOCK, KEY_A, number));
}

// Not for a Multi-ISO, whose volatile keys are kept in its lasting memory.
static bool log_in(struct selftest *test)
{
    return load_volatile_key(test, 0, FACTORY_KEY) && authenticate(test, 0);
}

struct result check_two_keys(struct selftest *test)
{
    if (!is_classic(card_pix(test)))
        return not_checked(NEEDS_CLASSIC);
    if (!log_in(test))
        return not_checked("key 0 gave %04X: either this fails, or the card has other keys than "
                           "the factory's",
                           last_status(test));
    // If both numbers meant one slot, the second key would replace the first.
    if (!load_volatile_key(test, 1, FACTORY_KEY) ||
        !load_volatile_key(test, 0, BYTES(1, 2, 3, 4, 5, 6)) || !authenticate(test, 1))
        return fails("key 1 gave %04X beside another key 0", last_status(test));
    return holds("key 1 still worked after another key 0 was loaded");
}

static bool read_block(struct selftest *test, uint8_t block, uint8_t size)
{
    return exchange_privately(test, BYTES(APDU_CLASS_READER, INS_READ_BINARY, 0, block, size)) &&
           response_data(test->connection->answer).size == size;
}

static bool trial_block_is(struct selftest *test, struct bytes content)
{
    return read_block(test, TRIAL_BLOCK, CLASSIC_BLOCK_SIZE) &&
           bytes_equal(response_data(test->connection->answer), content);
}

static bool write_trial_block(struct selftest *test, struct bytes content)
{
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    put_bytes(&apdu,
              BYTES(APDU_CLASS_READER, INS_UPDATE_BINARY, 0, TRIAL_BLOCK, CLASSIC_BLOCK_SIZE));
    put_bytes(&apdu, content);
    return exchange_privately(test, buffer_bytes(&apdu));
}

// NXP MF1S50YYX_V1, 8.6.2.1.
static struct bytes put_value_block(struct buffer *block, uint32_t value)
{
    put_le32(block, value);
    put_le32(block, ~value);
    put_le32(block, value);
    put_bytes(block, BYTES(TRIAL_BLOCK, 0xFF - TRIAL_BLOCK, TRIAL_BLOCK, 0xFF - TRIAL_BLOCK));
    return buffer_bytes(block);
}

struct result check_increment(struct selftest *test)
{
    struct bytes blank = bytes_of((uint8_t[CLASSIC_BLOCK_SIZE]){0}, CLASSIC_BLOCK_SIZE);
    if (!test->may_write || !is_classic(card_pix(test)) || !log_in(test) ||
        !trial_block_is(test, blank))
        return not_checked(NEEDS_CLASSIC " and a blank block %d, and --write", TRIAL_BLOCK);

    struct buffer before = LOCAL_BUFFER(CLASSIC_BLOCK_SIZE);
    struct buffer after = LOCAL_BUFFER(CLASSIC_BLOCK_SIZE);
    if (!write_trial_block(test, put_value_block(&before, 1000)))
        return not_checked("writing block %d gave %04X", TRIAL_BLOCK, last_status(test));
    struct bytes add_100 = BYTES(APDU_CLASS_READER, INS_ENVELOPE, 0x00, 0x03, 0x0B, 0xA0, 0x09,
                                 0x80, 0x01, TRIAL_BLOCK, 0x81, 0x04, 100, 0, 0, 0);
    bool has_added =
        exchange_privately(test, add_100) && trial_block_is(test, put_value_block(&after, 1100));
    bool is_blank = log_in(test) && write_trial_block(test, blank) && trial_block_is(test, blank);
    return (has_added ? holds : fails)("1000 plus 100 %s 1100; block %d is %s",
                                       has_added ? "gave" : "did not give", TRIAL_BLOCK,
                                       is_blank ? "blank again" : "left changed");
}

static struct result check_first_block(struct selftest *test, const char *card)
{
    if (!read_block(test, 0, 4))
        return fails("READ BINARY gave %04X on %s", last_status(test), card);
    return holds("GET DATA and READ BINARY work on %s, through the driver", card);
}

struct result check_block_read(struct selftest *test)
{
    uint16_t name = card_pix(test).name;
    if (name != PIX_ULTRALIGHT && name != PIX_ULTRALIGHT_C)
        return not_checked("it needs a MIFARE Ultralight or an NTAG");
    return check_first_block(test, "a Type 2 tag");
}

struct result check_iso15693_read(struct selftest *test)
{
    uint8_t standard = card_pix(test).standard;
    if (standard < PIX_ISO15693_1 || standard > PIX_ISO15693_3 + 1)
        return not_checked("it needs an ISO 15693 tag with blocks of 4 bytes");
    return check_first_block(test, "an ISO 15693 tag");
}

// A card that is reset forgets its application, and then has no capability container.
struct result check_selection_lasts(struct selftest *test)
{
    struct bytes select_ndef =
        BYTES(0x00, INS_SELECT, 0x04, 0x00, 0x07, 0xD2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x01, 0x00);
    if (pseudo_atr_parse_storage(pcsc_slot_atr(test->connection->slot), &(struct pix){0}) ||
        !exchange_apdu(test, select_ndef))
        return not_checked("it needs an NFC Forum Type 4 tag");
    deadline_sleep(deadline_in_ms(IDLE_MS));
    if (!exchange_apdu(test, BYTES(0x00, INS_SELECT, 0x00, 0x0C, 0x02, 0xE1, 0x03)))
        return fails("after a pause, selecting the tag's first file gave %04X", last_status(test));
    return holds("the tag's application was still selected after a pause of %d ms", IDLE_MS);
}
