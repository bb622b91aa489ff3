// Each ATR that a manual prints or lays out, and what the driver makes of it.
#include <string.h>

#include "protocol/pseudo_atr.h"
#include "readers/coupler.h"
#include "readers/vendor.h"
#include "tests/unit/harness.h"

#define STORAGE(pix, tck) "3B 8F 80 01 80 4F 0C A0 00 00 03 06 " pix " 00 00 00 00 " tck
#define CLASSIC_1K STORAGE("03 00 01", "6A")

static const struct example {
    const char *model;
    const char *given;
    const char *expected; // NULL: the same
    // Each GET DATA that the driver may send, in order: its P1, then the response.
    const char *dialogue[3];
} examples[] = {
    // ACR128U manual, 5.1.
    {"acr128u", CLASSIC_1K, NULL, {NULL}},
    {"acr128u",
     "3B 86 80 01 06 75 77 81 02 80 00",
     "3B 81 80 01 80 80",
     {"01 06 75 77 81 02 80 90 00"}},
    {"acr128u",
     "3B 8C 80 01 50 12 23 45 56 12 53 54 4E 33 81 C3 55",
     "3B 88 80 01 12 53 54 4E 33 81 C3 00 23",
     {"00 12 23 45 56 90 00"}},
    // Its table prints that ATR with T0 86, which is malformed.
    {"acr128u",
     "3B 86 80 01 50 12 23 45 56 12 53 54 4E 33 81 C3 55",
     "3B 80 80 01 01",
     {"01 6A 81", "00 12 23 45 56 90 00"}},
    // Appendix A: older firmware names a Mini by its SAK.
    {"acr128u", STORAGE("03 FF 09", "9D"), STORAGE("03 00 26", "4D"), {NULL}},
    {"acr128u", STORAGE("03 FF 88", "1C"), CLASSIC_1K, {NULL}},
    {"acr128u", STORAGE("03 FF 40", "D4"), NULL, {NULL}},
    // Historical bytes that only look like an ATS, or an ATQB.
    {"acr128u", "3B 83 80 01 03 01 02 02", NULL, {"01 08 75 77 81 02 03 01 02 90 00"}},
    {"acr128u",
     "3B 8C 80 01 50 12 23 45 56 12 53 54 4E 33 81 C3 55",
     NULL,
     {"00 04 11 22 33 44 55 66 90 00"}},
    {"acr128u", "3B 81 80 01 80 80", NULL, {NULL}},
    // An ATS too long for the ATR.
    {"acr128u",
     "3B 8F 80 01 10 78 77 81 02 01 02 03 04 05 06 07 08 09 0A 99",
     "3B 8B 80 01 01 02 03 04 05 06 07 08 09 0A 0B 0A",
     {"01 10 78 77 81 02 01 02 03 04 05 06 07 08 09 0A 0B 90 00"}},
    {"acr128u", "", "3B 81 80 01 80 80", {"01 06 75 77 81 02 80 90 00"}},

    // SpringCard manuals: the three layouts, and the names before firmware 1.55.
    {"csb6", "3B 86 80 01 06 75 77 81 02 80 00", NULL, {NULL}},
    {"csb6", "3B 88 80 01 00 00 00 00 77 81 91 10 7E", NULL, {NULL}},
    {"csb6", "3B 8F 80 01 80 5A 08 03 04 00 02 00 11 22 33 44 82 90 00 8F", NULL, {NULL}},
    {"csb6", "3B 6F 00 00 80 5A 08 03 04 00 02 00 11 22 33 44 82 90 00", NULL, {NULL}},
    {"csb6", STORAGE("06 FF B3", "22"), STORAGE("06 00 07", "69"), {NULL}},
    {"csb6", STORAGE("06 FF B6", "27"), STORAGE("06 00 07", "69"), {NULL}},
    {"k663", STORAGE("06 FF B7", "26"), NULL, {NULL}},
    {"k663", "3B 8F 80", CLASSIC_1K, {"F1 03 00 01 90 00", "F0 04 00 08 11 22 33 44 90 00"}},
    {"k663",
     "00",
     "3B 81 80 01 80 80",
     {"F1 03 FF A0 90 00", "F0 44 03 20 04 11 22 33 44 55 66 90 00", "01 80 90 00"}},
    {"k663",
     "00",
     "3B 88 80 01 12 53 54 4E 33 81 C3 00 23",
     {"F1 07 FF B0 90 00", "F0 12 23 45 56 12 53 54 4E 33 81 C3 90 00"}},

    // Multi-ISO manual: six bytes for every card, and the UID in 7.8.
    {"multi-iso", "3B 81 80 01 80 80", NULL, {NULL}},
    {"multi-iso",
     "01 02 03 04 05 06",
     STORAGE("0B 00 14", "77"),
     {"00 BA 4D CC 08 00 01 04 E0 90 00"}},
    {"multi-iso", "01 02 03 04 05 06", "3B 80 80 01 01", {"00 11 22 33 44 90 00"}},
};

struct scripted_link {
    struct link link;
    const struct example *example;
    size_t exchanges;
};

static enum outcome power_on(struct link *link, unsigned slot, struct buffer *atr)
{
    (void)slot;
    put_bytes(atr, hex(((struct scripted_link *)link)->example->given));
    return OUTCOME_OK;
}

static enum outcome transmit(struct link *link, unsigned slot, const struct exchange *exchange)
{
    (void)slot;
    struct scripted_link *scripted = (struct scripted_link *)link;
    ck_assert_uint_lt(scripted->exchanges, COUNT_OF(scripted->example->dialogue));
    const char *turn = scripted->example->dialogue[scripted->exchanges++];
    ck_assert_msg(turn != NULL, "needless exchange: %s", hex_of(exchange->command));
    ck_assert(bytes_equal(exchange->command, BYTES(0xFF, 0xCA, hex(turn).data[0], 0x00, 0x00)));
    put_bytes(exchange->answer, bytes_after(hex(turn), 1));
    return OUTCOME_OK;
}

static const char *power_up(const struct example *example, enum slot_role role, bool standard)
{
    static const struct link_ops ops = {.power_on = power_on, .transmit = transmit};
    struct scripted_link link = {{.ops = &ops}, example, 0};
    struct coupler coupler = {
        .link = &link.link,
        .log = test_log(),
        .device = {.link = &link.link,
                   .log = test_log(),
                   .vendor = model_named(example->model)->vendor},
        .options.standard_atrs = standard,
        .description.slots[0].role = role,
    };
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    coupler_power_up(&coupler, 0, &atr);
    return hex_of(buffer_bytes(&atr));
}

START_TEST(is_made_standard)
{
    const struct example *example = &examples[_i];
    const char *expected = example->expected != NULL ? example->expected : example->given;
    ck_assert_str_eq(power_up(example, ROLE_CONTACTLESS, true), expected);
    ck_assert_uint_eq(logged_lines(), strcmp(expected, "3B 80 80 01 01") == 0);
}
END_TEST

START_TEST(is_left_alone_on_request_and_on_contacts)
{
    struct example example = {examples[_i].model, examples[_i].given, NULL, {NULL}};
    ck_assert_str_eq(power_up(&example, ROLE_CONTACTLESS, false), example.given);
    ck_assert_str_eq(power_up(&example, ROLE_CONTACT, true), example.given);
    ck_assert_str_eq(power_up(&example, ROLE_SAM, true), example.given);
}
END_TEST

void add_atr_repair_tests(TCase *tests)
{
    tcase_add_loop_test(tests, is_made_standard, 0, COUNT_OF(examples));
    tcase_add_loop_test(tests, is_left_alone_on_request_and_on_contacts, 0, COUNT_OF(examples));
}
