// The framing of CCID over serial, and its control messages.
#include "protocol/ccid_serial.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/stream.h"

static void rebuild(struct bytes content, struct buffer *frame)
{
    // Every message has the same header, so each one parses as a control message.
    struct ccid_serial_control control;
    bool parsed = ccid_serial_parse_control(bytes_after(content, 1), &control);
    assert(parsed && is_part_of(control.data, content));

    static uint8_t storage[CCID_SERIAL_MAX_FRAME];
    struct buffer message = buffer_on(storage, sizeof storage);
    ccid_serial_put_control(&message, &control);
    ccid_serial_put_frame(frame, content.data[0], buffer_bytes(&message));
}

static struct scan scan_short(struct bytes stream)
{
    return scan_within(ccid_serial_scan, stream, CCID_SERIAL_SHORT_FRAME);
}

void fuzz(struct bytes input)
{
    check_stream(input, scan_short, CCID_SERIAL_SHORT_FRAME, rebuild);
    check_stream(input, ccid_serial_scan, CCID_SERIAL_MAX_FRAME, rebuild);
}
