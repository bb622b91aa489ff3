// As much of the Cutter test framework as libfreefare's tests use. Debian does not package Cutter.
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void cut_setup(void);
void cut_teardown(void);

// The text lasts until the next call.
const char *cut_message(const char *format, ...) __attribute__((format(printf, 1, 2)));
// Each ends the process if the check fails.
void cut_check(const char *file, int line, bool holds, const char *message);
void cut_check_numbers(const char *file, int line, bool are_equal, long expected, long actual,
                       const char *message);
bool cut_same_memory(const void *left, size_t left_size, const void *right, size_t right_size);

// An assertion's message may be left out.
#define CUT_FIRST(first, ...) first
#define CUT_TEXT(...) CUT_FIRST(__VA_ARGS__ __VA_OPT__(, ) "", )
#define CUT_CHECK(holds, ...) cut_check(__FILE__, __LINE__, holds, CUT_TEXT(__VA_ARGS__))
#define CUT_NUMBERS(are_equal, expected, actual, ...) \
    cut_check_numbers(__FILE__, __LINE__, are_equal, expected, actual, CUT_TEXT(__VA_ARGS__))

#define cut_assert(holds, ...) CUT_CHECK(holds, __VA_ARGS__)
#define cut_assert_null(pointer, ...) CUT_CHECK((pointer) == NULL, __VA_ARGS__)
#define cut_assert_not_null(pointer, ...) CUT_CHECK((pointer) != NULL, __VA_ARGS__)
#define cut_assert_equal_int(...) CUT_NUMBERS(true, __VA_ARGS__)
#define cut_assert_not_equal_int(...) CUT_NUMBERS(false, __VA_ARGS__)
#define cut_assert_equal_string(left, right, ...) CUT_CHECK(strcmp(left, right) == 0, __VA_ARGS__)
#define cut_assert_equal_memory(left, left_size, right, right_size, ...) \
    CUT_CHECK(cut_same_memory(left, left_size, right, right_size), __VA_ARGS__)
#define cut_assert_not_equal_memory(left, left_size, right, right_size, ...) \
    CUT_CHECK(!cut_same_memory(left, left_size, right, right_size), __VA_ARGS__)
#define cut_fail(...) CUT_CHECK(false, cut_message(__VA_ARGS__))
// Cutter would skip the test. Here every test is given the card that it needs.
#define cut_omit(...) cut_fail(__VA_ARGS__)
