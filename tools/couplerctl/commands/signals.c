// `led` and `beep`.
#include "ifdhandler/settings/settings.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    USUAL_BEEP_MS = 100,
    LONGEST_BEEP_MS = 60000,
};

static bool parse_led(const char *word, struct leds *leds)
{
    enum led_state *states[] = {&leds->red, &leds->green, &leds->blue, &leds->blue};
    g_auto(GStrv) sides = g_strsplit(word, "=", 2);
    int colour = sides[0] != NULL ? POSITION_OF(sides[0], "red", "green", "blue", "yellow") : -1;
    if (colour < 0)
        return misuse("\"%s\" names no LED: write red, green or blue, such as in red=blink", word);
    int state = sides[1] != NULL ? POSITION_OF(sides[1], "off", "on", "blink", "fast", "heartbeat")
                                 : LED_ON;
    if (state < 0)
        return misuse("an LED is off, on, blink, fast or heartbeat, and not \"%s\"", sides[1]);
    *states[colour] = (enum led_state)state;
    return true;
}

static bool is_only(char **operands, const char *word)
{
    return g_strv_length(operands) == 1 && g_ascii_strcasecmp(operands[0], word) == 0;
}

static bool run_led(const char *reader, char **operands)
{
    struct leds leds = {LED_OFF, LED_OFF, LED_OFF};
    bool releases = is_only(operands, "auto");
    if (!releases && !is_only(operands, "off"))
        for (char **word = operands; *word != NULL; word++)
            if (!parse_led(*word, &leds))
                return false;

    g_autoptr(Connection) connection = connection_open(reader, NEED_READER);
    if (connection == NULL)
        return false;
    const struct controls *controls = connection->controls;
    if (controls->set_leds == NULL)
        return lacks(connection, "LEDs");
    if (!releases)
        return controls->set_leds(connection, leds);
    return controls->release_leds != NULL
               ? controls->release_leds(connection)
               : lacks(connection, "giving the LEDs back to its firmware");
}

static bool run_beep(const char *reader, char **operands)
{
    unsigned ms = USUAL_BEEP_MS;
    bool releases = is_only(operands, "auto");
    if (is_only(operands, "off") || is_only(operands, "on"))
        return misuse("the beep at each card is a setting: put `beep = %s` in %s, and restart "
                      "pcscd. `couplerctl beep 0` ends a tone",
                      is_only(operands, "on") ? "on" : "off", settings_path());
    if (operands[0] != NULL && !releases && !parse_number(operands[0], LONGEST_BEEP_MS, &ms))
        return misuse("give the length in milliseconds, from 0 to %d, or `auto`", LONGEST_BEEP_MS);

    g_autoptr(Connection) connection = connection_open(reader, NEED_READER);
    if (connection == NULL)
        return false;
    const struct controls *controls = connection->controls;
    if (controls->beep == NULL)
        return lacks(connection, "a buzzer");
    if (!releases)
        return controls->beep(connection, ms);
    return controls->release_buzzer != NULL
               ? controls->release_buzzer(connection)
               : lacks(connection, "giving the buzzer back to its firmware");
}

const struct command led_command = {
    .name = "led",
    .operands = "COLOUR[=STATE]... | off | auto",
    .min_operands = 1,
    .max_operands = 3,
    .summary = "Set a reader's LEDs",
    .details =
        "COLOUR is red, green or blue. STATE is on, off, blink, fast or heartbeat. LEDs that\n"
        "are not named go off. `auto` gives them back to the firmware.\n\n"
        "Examples:\n"
        "  couplerctl led green\n"
        "  couplerctl led -r csb6 red=blink green=on\n",
    .takes_reader = true,
    .run = run_led,
};

const struct command beep_command = {
    .name = "beep",
    .operands = "[MILLISECONDS | auto]",
    .max_operands = 1,
    .summary = "Sound a reader's buzzer",
    .details =
        "The usual length is 100 ms, and 0 ends a tone. After a tone, a SpringCard reader no\n"
        "longer beeps at cards until `beep auto`. `beep = off` in ifd-coupler.conf silences\n"
        "the beep at each card for good.\n\n"
        "Examples:\n"
        "  couplerctl beep\n"
        "  couplerctl beep -r k663 500\n",
    .takes_reader = true,
    .run = run_beep,
};
