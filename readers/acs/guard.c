// The commands that steer ACS's readers: escapes, and APDUs that start FF 00.
#include "readers/acs/acs.h"

enum {
    CODE_SIZE = 4,
    FOREIGN_CODE_SIZE = 2,
    HEADER_SIZE = 5,
};

static bool is_direct(struct bytes command)
{
    return bytes_start_with(command, BYTES(ACS_PSEUDO_APDU, ACS_DIRECT, 0x00));
}

static bool is_pn532_command(struct bytes command, struct bytes codes)
{
    struct bytes frame = bytes_after(command, HEADER_SIZE);
    return is_direct(command) && frame.size >= 2 && frame.data[0] == PN532_COMMAND &&
           bytes_contain(codes, frame.data[1]);
}

struct verdict acs_judge_escape(const struct device *device, struct bytes escape)
{
    static const struct escape_rule pn532_wait = {HARMLESS, .secret = true, .moves_cards = true,
                                                  .waits_for_peer = true};
    // PN532 user manual (UM0701), 7.3: the commands that look for a target, or serve as one.
    struct bytes waiting = BYTES(0x46, 0x4A, 0x50, 0x56, 0x60, 0x86, 0x88, 0x8C, 0x8E, 0x90, 0x94);
    if (device_has(device, HAS_PN532) && is_pn532_command(escape, waiting))
        return (struct verdict){&pn532_wait, HEADER_SIZE + 2};

    if (!bytes_start_with(escape, bytes_first(BYTES(ACS_ESCAPE), 1)) &&
        !bytes_start_with(escape, BYTES(APDU_CLASS_READER)))
        return (struct verdict){&foreign_escape, FOREIGN_CODE_SIZE};
    return guard_look_up(device->family->rules, escape, CODE_SIZE, &unproven_escape);
}

struct verdict acs_judge_apdu(const struct device *device, struct bytes apdu)
{
    bool is_for_card =
        device_has(device, HAS_PN532)
            ? is_pn532_command(apdu, BYTES(PN532_DATA_EXCHANGE, PN532_COMMUNICATE_THRU))
            : is_direct(apdu);
    if (is_for_card || !bytes_start_with(apdu, BYTES(ACS_PSEUDO_APDU)))
        return (struct verdict){0};
    return acs_judge_escape(device, apdu);
}
