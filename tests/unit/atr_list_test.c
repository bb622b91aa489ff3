// The ATRs of real cards that pcsc-tools has collected.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "protocol/pseudo_atr.h"
#include "support/hex.h"
#include "tests/unit/harness.h"

#define ATR_LIST "/usr/share/pcsc/smartcard_list.txt"

static FILE *open_list(void)
{
    FILE *file = fopen(ATR_LIST, "re");
    ck_assert_msg(file != NULL, "pcsc-tools is not installed");
    return file;
}

// Judged by its frame alone, without the parser.
static bool is_well_formed_contactless(struct bytes atr)
{
    return atr.size >= 5 && atr.size <= 20 &&
           bytes_start_with(atr, BYTES(0x3B, (uint8_t)(0x80 + atr.size - 5), 0x80, 0x01)) &&
           bytes_xor(bytes_after(atr, 1)) == 0;
}

struct counts {
    unsigned all, well_formed, contactless, storage;
};

static void check_rebuilt(struct bytes atr, struct counts *counts)
{
    struct bytes historical;
    struct pix pix;
    struct type_b_card type_b;
    struct buffer built = LOCAL_BUFFER(ATR_MAX_SIZE);
    ck_assert_msg(pseudo_atr_parse(atr, &historical) == is_well_formed_contactless(atr), "%s",
                  hex_of(atr));
    if (!is_well_formed_contactless(atr))
        return;

    counts->contactless++;
    if (pseudo_atr_parse_storage(atr, &pix)) {
        counts->storage++;
        pseudo_atr_put_storage(&built, pix);
    } else if (pseudo_atr_parse_type_b(atr, &type_b)) {
        pseudo_atr_put_type_b(&built, &type_b);
    } else {
        pseudo_atr_put(&built, historical);
    }
    ck_assert_msg(bytes_equal(buffer_bytes(&built), atr), "%s", hex_of(atr));
}

START_TEST(every_listed_atr_is_parsed_and_contactless_ones_are_rebuilt)
{
    FILE *file = open_list();
    struct counts counts = {0};
    char line[1024];
    while (fgets(line, sizeof line, file) != NULL) {
        struct buffer atr = LOCAL_BUFFER(64);
        if (line[0] != '3' || !hex_parse(line, &atr))
            continue; // a description, or a pattern
        counts.all++;
        counts.well_formed += atr_parse(buffer_bytes(&atr), &(struct atr){0}) == ATR_WELL_FORMED;
        check_rebuilt(buffer_bytes(&atr), &counts);
    }
    fclose(file);
    printf("pcsc-tools lists %u whole ATRs: %u well formed, %u contactless, %u of storage cards\n",
           counts.all, counts.well_formed, counts.contactless, counts.storage);
    ck_assert_uint_gt(counts.all, 3000);
    ck_assert_uint_gt(counts.well_formed, counts.all * 95 / 100);
    ck_assert_uint_gt(counts.storage, 10);
}
END_TEST

START_TEST(every_listed_card_name_and_standard_is_known)
{
    static const char prefix[] = "3B 8F 80 01 80 4F 0C A0 00 00 03 06 ";
    FILE *file = open_list();
    unsigned names = 0;
    char line[1024];
    while (fgets(line, sizeof line, file) != NULL) {
        const char *pix = line + strlen(prefix);
        if (strncmp(line, prefix, strlen(prefix)) != 0)
            continue;
        if (strncmp(pix, ".. 00 ", 6) == 0 && pix[6] != '.') {
            ck_assert_msg(pix_name_text((uint16_t)strtoul(pix + 6, NULL, 16), PIX_REGISTERED_ONLY),
                          "%s", line);
            names++;
        } else if (pix[0] != '.' && strncmp(pix + 2, " .. ..", 6) == 0) {
            ck_assert_msg(pix_standard_text((uint8_t)strtoul(pix, NULL, 16)), "%s", line);
        }
    }
    fclose(file);
    ck_assert_uint_ge(names, 55);
}
END_TEST

void add_atr_list_tests(TCase *tests)
{
    if (access(ATR_LIST, F_OK) != 0 && getenv("LEAVE_OUT_NOTHING") == NULL) {
        puts("The tests with real ATRs are left out, as pcsc-tools is not installed.");
        fflush(stdout);
        return;
    }
    tcase_add_test(tests, every_listed_atr_is_parsed_and_contactless_ones_are_rebuilt);
    tcase_add_test(tests, every_listed_card_name_and_standard_is_known);
}
