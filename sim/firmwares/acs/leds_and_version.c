// What both an escape and a command of FF 00 can do.
#include "sim/firmwares/acs/acs.h"

enum {
    FIRST_LED = 0x01,
    GREEN_LED = 0x02,
};

void acs_set_leds(struct sim_reader *reader, uint8_t bits)
{
    ((struct acs_state *)reader->firmware_state)->settings[ACS_LEDS][0] = bits;
    enum led *first = acs_variant(reader)->has_blue_led ? &reader->signs.blue : &reader->signs.red;
    *first = bits & FIRST_LED ? LED_ON : LED_OFF;
    reader->signs.green = bits & GREEN_LED ? LED_ON : LED_OFF;
}

void acs_put_version(const struct sim_reader *reader, struct buffer *out)
{
    const struct acs_variant *variant = acs_variant(reader);
    g_autofree char *text =
        variant->version_stem != NULL && reader->version != reader->model->version
            ? g_strdup_printf("%s%03x", variant->version_stem, reader->version)
            : g_strdup(variant->version);
    put_bytes(out, bytes_of_text(text));
}
