#include <string.h>

#include "readers/vendor.h"
#include "tests/unit/harness.h"

START_TEST(every_row_is_sound_and_can_be_found)
{
    size_t count = 0;
    for (const struct model *model = NULL; (model = model_at(count)) != NULL; count++) {
        ck_assert_str_eq(model_named(model->name)->title, model->title);
        ck_assert_int_eq((model->serial != NULL) + (model->usb_product != 0) +
                             (model->is_on_network != NULL),
                         1);
        if (model->usb_product != 0)
            ck_assert_ptr_eq(model_with_usb_id(model->vendor->usb_vendor, model->usb_product),
                             model);
        ck_assert(model->slot_count > 0 && model->slot_count <= LINK_MAX_SLOTS);
        for (unsigned slot = 0; slot < LINK_MAX_SLOTS; slot++)
            ck_assert_msg((model->roles[slot] != 0) == (slot < model->slot_count),
                          "%s has not one role for each slot", model->name);
        ck_assert(model->usb.imposed == NULL ||
                  model->usb.imposed->slot_count == model->slot_count);
        // Info.plist takes the title as it is.
        ck_assert_ptr_null(strpbrk(model->title, "<>&"));
        ck_assert_ptr_nonnull(model->basis);
        ck_assert_ptr_nonnull(model->family);
    }
    ck_assert_uint_gt(count, 0);
}
END_TEST

START_TEST(no_family_has_a_forgotten_field)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++) {
        const struct family *family = model->family;
        const struct part3_support *part3 = &family->part3;
        unsigned features = family_features(family, UINT16_MAX);
        ck_assert(family->name != NULL && family->sources != NULL && features != 0);
        ck_assert(family->rules != NULL && family->rules[0] != NULL);
        ck_assert(part3->classic.read > 0 && part3->classic.update > 0);
        ck_assert(part3->type2.read > 0 && part3->type2.update > 0);
        ck_assert((part3->change_value != NULL) == ((features & HAS_VALUE_COMMAND) != 0));
        ck_assert(part3->transceive != NULL || (features & HAS_SESSION));
        ck_assert(part3->transceive != NULL || !part3->iso15693.may_read_more);
        ck_assert(family->keys.volatile_slot_count > 0 || family->keys.store != NULL ||
                  !(features & LACKS_OTHER_KEY_SLOTS));
        ck_assert((family->signals.set_beep != NULL) != (family->signals.why_no_beep != NULL));
        ck_assert(!(features & HAS_SESSION) || !(features & LACKS_SESSION));
        ck_assert(!(features & HAS_OBSOLETE_AUTHENTICATE) ||
                  !(features & LACKS_OBSOLETE_AUTHENTICATE));
        ck_assert(model->vendor->judge_escape != NULL && model->vendor->judge_apdu != NULL);
    }
}
END_TEST

static void check_rule(const struct family *family, const struct escape_rule *rule)
{
    ck_assert_msg(rule->kind != 0, "%s: %s has no kind", family->name, hex_of(rule->prefix));
    ck_assert(rule->min_size <= rule->max_size);
    ck_assert(rule->kind == ESCAPE_HARMLESS || rule->effect != NULL);
    if (rule->kind < ESCAPE_HARMFUL)
        return;
    // Neither more bytes nor an earlier rule let such a command through.
    ck_assert_uint_eq(rule->max_size, ANY_SIZE);
    struct buffer command = LOCAL_BUFFER(32);
    put_bytes(&command, rule->prefix);
    for (size_t size = 0; size < 16; size++, put_u8(&command, 0x01))
        if (size >= rule->min_size)
            ck_assert_ptr_eq(guard_find_rule(family->rules, buffer_bytes(&command)), rule);
}

START_TEST(no_rule_has_a_forgotten_field)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++) {
        for (const struct escape_rule *const *table = model->family->rules; *table != NULL;
             table++) {
            const struct escape_rule *rule = *table;
            for (; rule->prefix.size > 0; rule++)
                check_rule(model->family, rule);
            ck_assert_int_eq(rule->kind, 0); // the table's end, and not a rule with no prefix
        }
    }
}
END_TEST

START_TEST(a_serial_model_is_told_by_its_product_name)
{
    ck_assert_str_eq(model_on_serial(&serial_ccid_protocol,
                                     &(struct link_identity){.product = "TwistyWriter-232"})
                         ->name,
                     "twistywriter");
    ck_assert_str_eq(model_usual_on_serial(&serial_ccid_protocol)->name, "k663");
    ck_assert_str_eq(model_usual_on_serial(&epcsc_protocol)->name, "multi-iso");
}
END_TEST

void add_model_tests(TCase *tests)
{
    tcase_add_test(tests, every_row_is_sound_and_can_be_found);
    tcase_add_test(tests, no_family_has_a_forgotten_field);
    tcase_add_test(tests, no_rule_has_a_forgotten_field);
    tcase_add_test(tests, a_serial_model_is_told_by_its_product_name);
}
