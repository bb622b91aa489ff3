// What a codec puts, it takes back, for many random values. The test runs with several fixed
// seeds, and Check names the one that fails.
#include <stdlib.h>

#include "protocol/apdu.h"
#include "protocol/ccid_serial.h"
#include "protocol/epcsc.h"
#include "protocol/pseudo_atr.h"
#include "protocol/tlv.h"
#include "tests/unit/harness.h"

enum {
    SEEDS = 8,
    ROUNDS = 250,
    LONGEST = UINT16_MAX,
};

static unsigned short state[3];

static size_t below(size_t limit)
{
    return (size_t)nrand48(state) % limit;
}

static uint8_t any_byte(void)
{
    return (uint8_t)below(256);
}

// Codecs break at the ends of a range and where a length gains a byte, so those come often.
static size_t any_size(size_t maximum)
{
    const size_t edges[] = {0, 1, 127, 128, 255, 256, maximum - 1, maximum};
    size_t size = below(2) ? edges[below(COUNT_OF(edges))] : below(maximum + 1);
    return size < maximum ? size : maximum;
}

// A stretch of noise that lasts as long as the test.
static struct bytes any_bytes(size_t size)
{
    static uint8_t noise[2 * LONGEST];
    static bool is_filled;
    for (size_t i = 0; !is_filled && i < sizeof noise; i++)
        noise[i] = (uint8_t)(i * i * 2654435761U >> 13);
    is_filled = true;
    return bytes_of(noise + below(LONGEST), size);
}

static struct buffer large_buffer(void)
{
    static uint8_t storage[2 * LONGEST];
    return buffer_on(storage, sizeof storage);
}

static void ccid_message_comes_back(void)
{
    struct ccid_message sent = {any_byte(), any_byte(), any_byte(),
                                .parameters = {any_byte(), any_byte(), any_byte()},
                                any_bytes(any_size(LONGEST))};
    struct buffer out = large_buffer();
    ccid_put_message(&out, &sent);
    ck_assert_uint_eq(out.size, CCID_HEADER_SIZE + sent.data.size);
    put_zeros(&out, below(4)); // as a reader may pad it

    struct ccid_message taken;
    ck_assert(ccid_parse_message(buffer_bytes(&out), &taken));
    ck_assert(taken.type == sent.type && taken.slot == sent.slot &&
              taken.sequence == sent.sequence);
    ck_assert_mem_eq(taken.parameters, sent.parameters, sizeof sent.parameters);
    ck_assert(bytes_equal(taken.data, sent.data));
}

// `frame` is found whole, after noise that holds no start byte, and not with any one bit of its
// content or checksum flipped.
static void check_frame(frame_scanner *scan, struct buffer *frame, struct bytes content)
{
    struct buffer stream = large_buffer();
    for (size_t i = below(8); i > 0; i--)
        put_u8(&stream, (uint8_t)(0x10 + below(0x80)));
    put_bytes(&stream, buffer_bytes(frame));
    put_bytes(&stream, any_bytes(below(8)));

    struct bytes rest = buffer_bytes(&stream);
    struct scan found;
    while ((found = scan(rest)).found == SCAN_DAMAGED)
        rest = bytes_after(rest, found.consumed);
    ck_assert(found.found == SCAN_FRAME && found.consumed == frame->size);
    ck_assert(bytes_equal(found.content, content));

    frame->data[frame->size - 1 - below(content.size + 1)] ^= (uint8_t)(1U << below(8));
    found = scan(buffer_bytes(frame));
    // Over serial CCID only that checksum guards the length, so a shorter frame may pass.
    ck_assert(found.found != SCAN_FRAME || found.consumed < frame->size);
}

static void serial_ccid_frame_comes_back(void)
{
    struct ccid_serial_control sent = {any_byte(), (uint16_t)below(65536), (uint16_t)below(65536),
                                       .status = any_byte(),
                                       any_bytes(any_size(CCID_SERIAL_SHORT_PAYLOAD))};
    struct buffer content = LOCAL_BUFFER(CCID_SERIAL_SHORT_FRAME);
    put_u8(&content, CCID_SERIAL_CONTROL_IN);
    ccid_serial_put_control(&content, &sent);
    struct bytes message = bytes_after(buffer_bytes(&content), 1);

    struct ccid_serial_control taken;
    ck_assert(ccid_serial_parse_control(message, &taken));
    ck_assert(taken.request == sent.request && taken.value == sent.value &&
              taken.index == sent.index && taken.status == sent.status);
    ck_assert(bytes_equal(taken.data, sent.data));

    struct buffer frame = LOCAL_BUFFER(CCID_SERIAL_SHORT_FRAME);
    ccid_serial_put_frame(&frame, CCID_SERIAL_CONTROL_IN, message);
    check_frame(ccid_serial_scan, &frame, buffer_bytes(&content));
}

static void epcsc_packet_comes_back(void)
{
    struct bytes content = any_bytes(1 + any_size(EPCSC_MAX_DATA));
    size_t head_size = 1 + below(2);
    struct buffer packet = LOCAL_BUFFER(EPCSC_MAX_PACKET);
    epcsc_put_packet(&packet, bytes_first(content, head_size), bytes_after(content, head_size));
    check_frame(epcsc_scan, &packet, content);
}

static void put_apdu_length(struct buffer *out, bool extended, size_t length)
{
    if (extended)
        put_u8(out, (uint8_t)(length >> 8));
    put_u8(out, (uint8_t)length);
}

// All seven cases of ISO 7816-3, table 13.
static void apdu_comes_back(void)
{
    bool extended = below(2);
    size_t longest = extended ? UINT16_MAX : UINT8_MAX;
    struct bytes header = any_bytes(4);
    struct bytes data = any_bytes(any_size(longest));
    bool has_le = below(2) || (extended && data.size == 0);
    size_t le = has_le ? any_size(longest) : 0;

    struct buffer out = large_buffer();
    put_bytes(&out, header);
    put_zeros(&out, extended);
    if (data.size > 0)
        put_apdu_length(&out, extended, data.size);
    put_bytes(&out, data);
    if (has_le)
        put_apdu_length(&out, extended, le);

    struct apdu apdu;
    ck_assert(apdu_parse(buffer_bytes(&out), &apdu));
    ck_assert(bytes_equal(BYTES(apdu.cla, apdu.ins, apdu.p1, apdu.p2), header));
    ck_assert(bytes_equal(apdu.data, data));
    ck_assert(apdu.extended == extended && apdu.has_le == has_le && apdu.le == le);
}

static void tlv_comes_back(void)
{
    uint16_t tag = any_byte();
    if ((tag & 0x1F) == 0x1F)
        tag = (uint16_t)((size_t)tag << 8 | below(0x80));
    struct bytes value = any_bytes(any_size(LONGEST));
    struct buffer out = large_buffer();
    put_tlv(&out, tag, value);

    struct cursor cursor = cursor_on(buffer_bytes(&out));
    struct tlv taken;
    ck_assert(take_tlv(&cursor, &taken) && cursor_finished(&cursor));
    ck_assert(taken.tag == tag && bytes_equal(taken.value, value));
}

static void historical_bytes_come_back(void)
{
    struct bytes sent = any_bytes(below(20));
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    pseudo_atr_put(&atr, sent);
    struct bytes taken;
    ck_assert(pseudo_atr_parse(buffer_bytes(&atr), &taken));
    ck_assert(bytes_equal(taken, bytes_first(sent, ATR_MAX_HISTORICAL)));
}

static void storage_card_comes_back(void)
{
    struct pix sent = {any_byte(), (uint16_t)below(65536)};
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    pseudo_atr_put_storage(&atr, sent);
    struct pix taken;
    ck_assert(pseudo_atr_parse_storage(buffer_bytes(&atr), &taken));
    ck_assert(taken.standard == sent.standard && taken.name == sent.name);
}

static void type_b_card_comes_back(void)
{
    struct type_b_card sent;
    memcpy(&sent, any_bytes(sizeof sent).data, sizeof sent);
    sent.mbli %= 16;
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    pseudo_atr_put_type_b(&atr, &sent);
    struct type_b_card taken;
    ck_assert(pseudo_atr_parse_type_b(buffer_bytes(&atr), &taken));
    ck_assert_mem_eq(&taken, &sent, sizeof sent);
}

static void hex_comes_back(void)
{
    struct bytes sent = any_bytes(1 + below(64));
    ck_assert(bytes_equal(hex(hex_of(sent)), sent));
}

static void (*const properties[])(void) = {
    ccid_message_comes_back, serial_ccid_frame_comes_back,
    epcsc_packet_comes_back, apdu_comes_back,
    tlv_comes_back,          historical_bytes_come_back,
    storage_card_comes_back, type_b_card_comes_back,
    hex_comes_back,
};

START_TEST(round_trip)
{
    for (size_t i = 0; i < COUNT_OF(properties); i++) {
        memcpy(state, (unsigned short[]){(unsigned short)_i, 0x1234, 0x5678}, sizeof state);
        for (unsigned round = 0; round < ROUNDS; round++)
            properties[i]();
    }
}
END_TEST

void add_property_tests(TCase *tests)
{
    tcase_add_loop_test(tests, round_trip, 0, SEEDS);
}
