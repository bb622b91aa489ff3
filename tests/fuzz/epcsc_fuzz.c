// The framing of e-PC/SC, and the reader's parameters.
#include "protocol/epcsc.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/stream.h"

static void rebuild(struct bytes content, struct buffer *frame)
{
    epcsc_put_packet(frame, bytes_first(content, 1), bytes_after(content, 1));
}

void fuzz(struct bytes input)
{
    check_stream(input, epcsc_scan, EPCSC_MAX_PACKET, rebuild);

    struct epcsc_parameters parameters;
    if (epcsc_parse_parameters(input, &parameters))
        assert(is_part_of(parameters.serial_number, input) &&
               is_part_of(parameters.manufacturer, input) && is_part_of(parameters.product, input));
}
