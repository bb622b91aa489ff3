// READ and UPDATE BINARY of every length, on ISO 15693 tags with each usual size of block, and
// through a family with each limit. The driver learns the block's size only from the tag.
#include <string.h>

#include "protocol/apdu.h"
#include "readers/vendor.h"
#include "tests/unit/harness.h"
#include "tests/unit/scripted_part3.h"

enum {
    FIRST_BLOCK = 3
};

static const size_t block_sizes[] = {4, 8, 32};
static const size_t limits[] = {1, 4, 16, 30, 64, ANY_LENGTH};

static size_t block_size;
static size_t limit;
static uint8_t memory[512];

// It takes one block, or as many as fit its limit.
static enum outcome serve_tag(bool is_escape, struct bytes command, struct buffer *answer)
{
    struct apdu apdu;
    ck_assert(!is_escape && apdu_parse(command, &apdu));
    uint8_t *place = memory + apdu_address(&apdu) * block_size;
    size_t size = apdu.ins == INS_UPDATE_BINARY ? apdu.data.size : apdu.le;
    size = size != 0 ? size : block_size;
    bool is_possible = size % block_size == 0 && (size == block_size || size <= limit);
    if (is_possible && apdu.ins == INS_UPDATE_BINARY)
        memcpy(place, apdu.data.data, size);
    else if (is_possible)
        put_bytes(answer, bytes_of(place, size));
    put_be16(answer, is_possible ? SW_SUCCESS : SW_WRONG_LENGTH);
    return OUTCOME_OK;
}

static struct bytes send_to_new_tag(struct bytes apdu, struct buffer response)
{
    static const struct vendor vendor;
    static struct family family;
    family.part3.iso15693 = (struct block_access){.read = limit, .update = limit};
    for (size_t i = 0; i < sizeof memory; i++)
        memory[i] = (uint8_t)(i % 251);
    scripted_part3_start(&vendor, &family, ICODE_SLI_ATR, serve_tag);
    ck_assert(scripted_part3_transmit(apdu, &response) == OUTCOME_OK);
    return buffer_bytes(&response);
}

static void check_length(uint8_t size)
{
    size_t start = FIRST_BLOCK * block_size;
    size_t done = size % block_size == 0 ? size : 0;
    struct bytes read =
        send_to_new_tag(BYTES(0xFF, INS_READ_BINARY, 0, FIRST_BLOCK, size), LOCAL_BUFFER(258));
    ck_assert_msg((response_status(read) == SW_SUCCESS) == (done > 0) &&
                      bytes_equal(response_data(read), bytes_of(memory + start, done)),
                  "reading %u bytes gives %s", size, hex_of(read));

    uint8_t update[5 + UINT8_MAX] = {0xFF, INS_UPDATE_BINARY, 0, FIRST_BLOCK, size};
    uint8_t expected[sizeof memory];
    memcpy(expected, memory, sizeof memory);
    for (size_t i = 0; i < size; i++)
        update[5 + i] = (uint8_t)~memory[start + i];
    memcpy(expected + start, update + 5, done);
    struct bytes written = send_to_new_tag(bytes_of(update, 5U + size), LOCAL_BUFFER(2));
    ck_assert_msg((response_status(written) == SW_SUCCESS) == (done > 0) &&
                      memcmp(memory, expected, sizeof memory) == 0,
                  "writing %u bytes gives %s", size, hex_of(written));
}

START_TEST(whole_blocks_work_and_other_lengths_change_nothing)
{
    block_size = block_sizes[(size_t)_i % COUNT_OF(block_sizes)];
    limit = limits[(size_t)_i / COUNT_OF(block_sizes)];
    for (unsigned size = 1; size <= UINT8_MAX; size++)
        check_length((uint8_t)size);
}
END_TEST

void add_part3_blocks_tests(TCase *tests)
{
    tcase_add_loop_test(tests, whole_blocks_work_and_other_lengths_change_nothing, 0,
                        COUNT_OF(block_sizes) * COUNT_OF(limits));
}
