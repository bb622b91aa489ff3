// What the unit tests share.
#pragma once

#include <check.h>

#include "support/log.h"

// The bytes last until the process ends.
struct bytes hex(const char *text);
// The text lasts until the next call.
const char *hex_of(struct bytes bytes);

#define ck_assert_hex(bytes, text) ck_assert_str_eq(hex_of(bytes), text)
#define ck_assert_buffer(buffer, text) ck_assert_hex(buffer_bytes(&(buffer)), text)

// A fresh log, whose lines at the host's error priority logged() returns.
struct log *test_log(void);
const char *logged(void);
unsigned logged_lines(void);

#define ck_assert_logged(text) \
    ck_assert_msg(strstr(logged(), text) != NULL, "\"%s\" is not in: %s", text, logged())

// Each file's tests.
void add_support_tests(TCase *tests);
void add_epcsc_tests(TCase *tests);
void add_ccid_tests(TCase *tests);
void add_apdu_tests(TCase *tests);
void add_atr_tests(TCase *tests);
void add_atr_list_tests(TCase *tests);
void add_atr_repair_tests(TCase *tests);
void add_io_lock_tests(TCase *tests);
void add_property_tests(TCase *tests);
void add_device_name_tests(TCase *tests);
void add_settings_tests(TCase *tests);
void add_part3_tests(TCase *tests);
void add_part3_blocks_tests(TCase *tests);
void add_model_tests(TCase *tests);
void add_uart_tests(TCase *tests);
