#include "tests/lockstep/cases.h"

#include <stdlib.h>

#include "sim/wires/wire.h"

struct cable *reader_with(const char *model, const char *card)
{
    struct cable *cable = cable_new(model);
    if (card != NULL)
        cable_insert(cable, card);
    cable_plug(cable);
    return cable;
}

struct session session_on_antenna(struct host_reader *reader, int64_t patience)
{
    return session_open(reader, sim_reader_contactless_slot(reader->cable->reader), patience);
}

uint8_t command_type(const struct cable *cable, enum direction direction, struct bytes message)
{
    enum wire_place place = cable->reader->model->wire->place;
    struct bytes envelope = place == PLACE_PTY        ? BYTES(0xCD, 0x02)
                            : place == PLACE_TCP_PORT ? BYTES(0x02)
                                                      : NO_BYTES;
    bool is_command = direction == TO_READER && message.size > envelope.size &&
                      bytes_start_with(message, envelope);
    return is_command ? message.data[envelope.size] : 0;
}

void add_fault(struct cable *cable, struct fault_request request)
{
    ck_assert(faults_add(&cable->reader->faults, &request, NULL));
}

int main(void)
{
    TCase *tests = tcase_create("cases");
    tcase_set_timeout(tests, 60);
    add_exchange_tests(tests);
    add_link_tests(tests);
    add_opening_tests(tests);
    add_slots_tests(tests);
    Suite *suite = suite_create("lockstep");
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failures = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
