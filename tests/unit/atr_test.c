#include "protocol/pseudo_atr.h"
#include "tests/unit/harness.h"

START_TEST(tells_what_is_wrong_with_an_atr)
{
    static const struct {
        const char *atr;
        enum atr_verdict verdict;
    } cases[] = {
        {"3B 00", ATR_WELL_FORMED},
        {"3F 02 14 50", ATR_WELL_FORMED},
        {"3B 80 80 01 01", ATR_WELL_FORMED},
        {"", ATR_BAD_START},
        {"3C 00", ATR_BAD_START},
        {"3B 02 14", ATR_TOO_SHORT},
        {"3B 80 80 01", ATR_TOO_SHORT},
        {"3B 00 00", ATR_TOO_LONG},
        {"3B 80 80 01 00", ATR_BAD_CHECKSUM},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_msg(atr_parse(hex(cases[i].atr), &(struct atr){0}) == cases[i].verdict, "%s",
                      cases[i].atr);
}
END_TEST

static const char *parameters_for(const char *bytes, unsigned protocol)
{
    struct atr atr;
    struct buffer parameters = LOCAL_BUFFER(7);
    atr_parse(hex(bytes), &atr);
    atr_put_ccid_parameters(&parameters, &atr, protocol, atr.fi_di);
    return hex_of(buffer_bytes(&parameters));
}

START_TEST(parameters_follow_the_atr)
{
    // The defaults of CCID 1.1.
    ck_assert_str_eq(parameters_for("3B 00", 0), "11 00 00 0A 00");
    ck_assert_str_eq(parameters_for("3B 80 80 01 01", 1), "11 10 00 4D 00 20 00");
    // An OpenPGP card, as ATR_analysis reads it: TA1 18, N 255, IFSC 254, BWI 7, CWI 5.
    ck_assert_str_eq(
        parameters_for("3B DA 18 FF 81 B1 FE 75 1F 03 00 31 C5 73 C0 01 40 00 90 00 0C", 1),
        "18 10 FF 75 00 FE 00");
    ck_assert_str_eq(parameters_for("3F C0 02 40 20", 0), "11 02 02 20 00");
}
END_TEST

START_TEST(speed_is_lowered_to_what_the_slot_can_do)
{
    struct atr atr;
    atr_parse(hex("3B 10 96"), &atr); // 512 / 32: 225000 bit/s at 3.6 MHz
    struct ccid_descriptor slot = {.clock_khz = 3600, .max_bit_rate = 344086};
    ck_assert_uint_eq(atr_best_fi_di(&atr, &slot), 0x96);
    slot.max_bit_rate = 116129;
    ck_assert_uint_eq(atr_best_fi_di(&atr, &slot), 0x95);
    slot.max_bit_rate = 9677;
    ck_assert_uint_eq(atr_best_fi_di(&atr, &slot), 0x11);
    atr_parse(hex("3B 90 96 10 00"), &atr); // TA2 allows no other
    ck_assert_uint_eq(atr_best_fi_di(&atr, &slot), 0x96);
}
END_TEST

START_TEST(builds_the_forms_of_part_3)
{
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    struct bytes historical;
    ck_assert(ats_parse(hex("06 75 77 81 02 80"), &historical));
    pseudo_atr_put(&atr, historical);
    ck_assert_buffer(atr, "3B 81 80 01 80 80");

    buffer_clear(&atr);
    pseudo_atr_put_type_b(&atr, &(struct type_b_card){{0}, {0x77, 0x81, 0x91}, 1});
    ck_assert_buffer(atr, "3B 88 80 01 00 00 00 00 77 81 91 10 7E");

    buffer_clear(&atr);
    pseudo_atr_put_storage(&atr, (struct pix){PIX_ISO14443A_3, PIX_CLASSIC_1K});
    ck_assert_buffer(atr, "3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00 6A");
}
END_TEST

START_TEST(an_ats_has_its_own_length)
{
    struct bytes historical;
    ck_assert(ats_parse(hex("01"), &historical) && historical.size == 0);
    ck_assert(ats_parse(hex("04 28 81 C1"), &historical));
    ck_assert_hex(historical, "C1");
    ck_assert(!ats_parse(hex("05 75 77 81 02 80"), &historical));
    ck_assert(!ats_parse(hex("03 75 77"), &historical));
}
END_TEST

START_TEST(a_private_name_means_what_its_vendor_says)
{
    ck_assert_str_eq(pix_name_text(0xFFB1, PIX_DIALECT_SPRINGCARD), "ASK CTS256B");
    ck_assert_ptr_null(pix_name_text(0xFFB1, PIX_REGISTERED_ONLY));
    ck_assert_ptr_null(pix_name_text(0x0005, PIX_DIALECT_ACS));
    struct pix felica = pix_registered((struct pix){0x03, 0xF011}, PIX_DIALECT_ACS);
    ck_assert(felica.standard == 0x11 && felica.name == 0x003B);
    ck_assert_uint_eq(pix_registered((struct pix){0x06, 0xFFB3}, PIX_DIALECT_ACS).name, 0xFFB3);
}
END_TEST

void add_atr_tests(TCase *tests)
{
    tcase_add_test(tests, tells_what_is_wrong_with_an_atr);
    tcase_add_test(tests, parameters_follow_the_atr);
    tcase_add_test(tests, speed_is_lowered_to_what_the_slot_can_do);
    tcase_add_test(tests, builds_the_forms_of_part_3);
    tcase_add_test(tests, an_ats_has_its_own_length);
    tcase_add_test(tests, a_private_name_means_what_its_vendor_says);
}
