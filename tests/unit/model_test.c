#include <string.h>

#include "readers/vendor.h"
#include "tests/unit/harness.h"

START_TEST(every_row_is_sound_and_can_be_found)
{
    size_t count = 0;
    for (const struct model *model = NULL; (model = model_at(count)) != NULL; count++) {
        ck_assert_str_eq(model_named(model->name)->title, model->title);
        ck_assert((model->serial != NULL) != (model->usb_product != 0));
        if (model->serial == NULL)
            ck_assert_ptr_eq(model_with_usb_id(model->vendor->usb_vendor, model->usb_product),
                             model);
        ck_assert(model->slot_count > 0 && model->slot_count <= LINK_MAX_SLOTS);
        ck_assert(model->usb.imposed == NULL ||
                  model->usb.imposed->slot_count == model->slot_count);
        // Info.plist takes the title as it is.
        ck_assert_ptr_null(strpbrk(model->title, "<>&"));
        ck_assert_ptr_nonnull(model->basis);
    }
    ck_assert_uint_gt(count, 0);
}
END_TEST

START_TEST(a_serial_model_is_told_by_its_product_name)
{
    ck_assert_str_eq(model_on_serial(&serial_ccid_protocol, "TwistyWriter-232")->name,
                     "twistywriter");
    ck_assert_str_eq(model_on_serial(&serial_ccid_protocol, "")->name, "k663");
    ck_assert_str_eq(model_on_serial(&epcsc_protocol, "TwistyWriter")->name, "multi-iso");
}
END_TEST

void add_model_tests(TCase *tests)
{
    tcase_add_test(tests, every_row_is_sound_and_can_be_found);
    tcase_add_test(tests, a_serial_model_is_told_by_its_product_name);
}
