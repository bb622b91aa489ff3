// couplerctl's tables. A program of its own, as the driver can be built without the tool.
#include <check.h>
#include <string.h>

#include "tools/couplerctl/vendors/controls.h"

static void check_fields(const struct config_register *which)
{
    bool is_taken[8 * REGISTER_MAX_SIZE] = {false};
    for (const struct register_field *field = which->fields; field->name != NULL; field++) {
        ck_assert_msg(field->meaning != NULL && field->width > 0, "%s", field->name);
        ck_assert_msg(field->lowest_bit + field->width <= 8 * which->size, "%s", field->name);
        for (unsigned bit = field->lowest_bit; bit < field->lowest_bit + field->width; bit++) {
            ck_assert_msg(!is_taken[bit], "%s overlaps another field", field->name);
            is_taken[bit] = true;
        }
    }
}

static void check_register(const struct register_bank *bank, const struct config_register *which)
{
    const char *name = which->name;
    ck_assert(name != NULL && which->title != NULL);
    // Only the Multi-ISO's RF record starts at address 0.
    ck_assert_msg(which->address != 0 || strcmp(name, "rf-record") == 0, "%s", name);
    ck_assert_msg(which->size > 0 && which->size <= REGISTER_MAX_SIZE, "%s", name);
    ck_assert_msg(which->usual.size == 0 || which->usual.size == which->size ||
                      which->may_be_shorter,
                  "%s", name);
    ck_assert_msg(bank->write != NULL || which->doubt != NULL, "%s", name);
    if (which->fields != NULL)
        check_fields(which);
}

START_TEST(no_family_is_without_controls)
{
    ck_assert_ptr_nonnull(model_at(0));
    for (size_t i = 0; model_at(i) != NULL; i++)
        ck_assert_msg(controls_for(model_at(i)) != controls_for(NULL),
                      "tools/couplerctl/vendors/families.c lacks the family %s",
                      model_at(i)->family->name);
}
END_TEST

START_TEST(no_register_has_a_forgotten_field)
{
    unsigned checked = 0;
    for (size_t i = 0; model_at(i) != NULL; i++) {
        const struct register_bank *bank = controls_for(model_at(i))->registers;
        if (bank == NULL)
            continue;
        ck_assert(bank->registers != NULL && bank->memories != 0 && bank->read != NULL);
        for (size_t j = 0; bank->registers[j] != NULL; j++, checked++)
            check_register(bank, bank->registers[j]);
    }
    ck_assert_uint_gt(checked, 0);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("couplerctl");
    TCase *tests = tcase_create("registers");
    tcase_add_test(tests, no_family_is_without_controls);
    tcase_add_test(tests, no_register_has_a_forgotten_field);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed != 0;
}
