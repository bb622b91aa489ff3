// Each check gives its verdict on an assumption, or says what the check would need.
#pragma once

#include "tools/couplerctl/selftest/selftest.h"

// card_checks.c
struct result check_contactless_slot(struct selftest *test);
struct result check_common_commands(struct selftest *test);
struct result check_apdu_as_escape(struct selftest *test);
struct result check_slow_command(struct selftest *test);
struct result check_two_keys(struct selftest *test);
// The only check that writes to a card.
struct result check_increment(struct selftest *test);
struct result check_block_read(struct selftest *test);
struct result check_iso15693_read(struct selftest *test);
struct result check_selection_lasts(struct selftest *test);

// reader_checks.c
struct result check_no_stray_events(struct selftest *test);
struct result check_old_acr122(struct selftest *test);
struct result check_led_colours(struct selftest *test);
struct result check_sams(struct selftest *test);
struct result check_message_size(struct selftest *test);
struct result check_stored_signals(struct selftest *test);
struct result check_beep_bit(struct selftest *test);
struct result check_slow_card(struct selftest *test);
struct result check_firmware_version(struct selftest *test);
