#include "readers/springcard/springcard.h"

// Any tone, even one of no length, takes the buzzer from the firmware until it is given back.
// Register CC would do it too, but may be written only 100 times.
bool springcard_set_beep(struct device *device, bool on)
{
    struct bytes no_tone = BYTES(SPRINGCARD_CONTROL, SPRINGCARD_BUZZER, 0x00, 0x00);
    device_ask(device, 0, on ? bytes_first(no_tone, 2) : no_tone, LOCAL_BUFFER(8));
    return true;
}

const struct vendor springcard_vendor = {
    .usb_vendor = 0x1C34,
    .dialect = PIX_DIALECT_SPRINGCARD,
    .status_tells_of_sams = true,
    .state_size = sizeof(struct springcard_state),
    .judge_escape = springcard_judge_escape,
    .judge_apdu = springcard_judge_apdu,
    .after_escape = springcard_after_escape,
    .identify_card = springcard_identify_card,
};
