#include <stdlib.h>

#include "tests/unit/harness.h"

int main(void)
{
    static const struct {
        const char *name;
        void (*add)(TCase *tests);
    } files[] = {
        {"support", add_support_tests},
        {"epcsc", add_epcsc_tests},
        {"ccid", add_ccid_tests},
        {"apdu", add_apdu_tests},
        {"atr", add_atr_tests},
        {"atr list", add_atr_list_tests},
        {"atr repair", add_atr_repair_tests},
        {"io_lock", add_io_lock_tests},
        {"properties", add_property_tests},
        {"device name", add_device_name_tests},
        {"settings", add_settings_tests},
        {"part3", add_part3_tests},
        {"part3 blocks", add_part3_blocks_tests},
        {"models", add_model_tests},
#ifdef __linux__
        {"uart", add_uart_tests},
#endif
    };
    Suite *suite = suite_create("ifd-coupler");
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        TCase *tests = tcase_create(files[i].name);
        tcase_set_timeout(tests, 60);
        files[i].add(tests);
        suite_add_tcase(suite, tests);
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
