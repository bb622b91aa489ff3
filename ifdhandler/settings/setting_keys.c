#include "ifdhandler/settings/setting_keys.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "readers/coupler.h"
#include "readers/model.h"
#include "support/hex.h"
#include "support/text.h"
#include "support/text_file.h"

const struct options default_options = {
    .log = LOG_LEVEL_ERROR,
    .timeout_s = 30,
    .poll_interval_ms = 50,
    .standard_atrs = true,
    .escapes = ESCAPES_STANDARD,
    .max_slots = LINK_MAX_SLOTS,
    .shown_roles = ALL_ROLES,
    .translate = true,
    .reader_pin = "0000000000000000",
};

// The position of `value` among the words, or -1.
static int find_word(const char *value, const char *const *words)
{
    for (int i = 0; words[i] != NULL; i++)
        if (strcasecmp(value, words[i]) == 0)
            return i;
    return -1;
}

#define FIND_WORD(value, ...) find_word(value, (const char *const[]){__VA_ARGS__, NULL})

static bool parse_switch(const char *value, bool *on)
{
    int found = FIND_WORD(value, "off", "on", "no", "yes", "false", "true", "0", "1");
    if (found >= 0)
        *on = found % 2 == 1;
    return found >= 0;
}

static bool apply_log(struct options *options, const char *value)
{
    int found = FIND_WORD(value, "error", "info", "debug", "trace");
    if (found >= 0)
        options->log = (enum log_level)found;
    return found >= 0;
}

static bool apply_timeout(struct options *options, const char *value)
{
    bool is_valid = text_to_number(value, 1, 3600, &options->timeout_s);
    options->timeout_is_set |= is_valid;
    return is_valid;
}

static bool apply_poll_interval(struct options *options, const char *value)
{
    return text_to_number(value, 1, 10000, &options->poll_interval_ms);
}

static bool apply_atr(struct options *options, const char *value)
{
    int found = FIND_WORD(value, "standard", "reader");
    if (found >= 0)
        options->standard_atrs = found == 0;
    return found >= 0;
}

static bool apply_escape(struct options *options, const char *value)
{
    int found = FIND_WORD(value, "none", "safe", "standard", "all");
    if (found >= 0)
        options->escapes = (enum escape_policy)found;
    else if (options->escapes > ESCAPES_SAFE)
        options->escapes = ESCAPES_SAFE; // the value may be a misspelt "none"
    return found >= 0;
}

static bool apply_ignore(struct options *options, const char *value)
{
    return parse_switch(value, &options->ignore);
}

// 0 if a word is no role.
static unsigned parse_roles(const char *value)
{
    static const char separators[] = ", \t";
    unsigned roles = 0;
    while (*(value += strspn(value, separators)) != '\0') {
        size_t length = strcspn(value, separators);
        unsigned named = 0;
        for (enum slot_role role = ROLE_CONTACTLESS; role <= ROLE_SAM; role++)
            if (strlen(role_name(role)) == length &&
                strncasecmp(value, role_name(role), length) == 0)
                named = ROLE_BIT(role);
        if (named == 0)
            return 0;
        roles |= named;
        value += length;
    }
    return roles;
}

static bool apply_slots(struct options *options, const char *value)
{
    unsigned count = LINK_MAX_SLOTS;
    bool takes_any_role =
        strcasecmp(value, "all") == 0 || text_to_number(value, 1, LINK_MAX_SLOTS, &count);
    unsigned roles = takes_any_role ? ALL_ROLES : parse_roles(value);
    if (roles == 0)
        return false;
    options->max_slots = count;
    options->shown_roles = roles;
    return true;
}

static bool apply_beep(struct options *options, const char *value)
{
    bool on = false;
    if (strcasecmp(value, "reader") == 0)
        options->beep = BEEP_AS_IT_IS;
    else if (parse_switch(value, &on))
        options->beep = on ? BEEP_ON : BEEP_OFF;
    else
        return false;
    return true;
}

static bool apply_speed(struct options *options, const char *value)
{
    bool leaves_it = strcasecmp(value, "reader") == 0;
    if (leaves_it)
        options->speed = 0;
    return leaves_it || text_to_number(value, 110, 460800, &options->speed);
}

static bool apply_half_duplex(struct options *options, const char *value)
{
    return parse_switch(value, &options->half_duplex);
}

static bool apply_translate(struct options *options, const char *value)
{
    return parse_switch(value, &options->translate);
}

static bool apply_reader_pin(struct options *options, const char *value)
{
    struct buffer pin = LOCAL_BUFFER(READER_PIN_SIZE);
    bool is_pin = hex_parse(value, &pin) && pin.size == READER_PIN_SIZE;
    buffer_clear(&pin);
    if (is_pin)
        options->reader_pin = value;
    return is_pin;
}

// The manual numbers the slots in hex.
static bool parse_key_slot(char *text, unsigned *number)
{
    text = text_trim(text);
    struct buffer byte = LOCAL_BUFFER(1);
    if (strncasecmp(text, "0x", 2) != 0)
        return text_to_number(text, 0, KEY_NUMBER_LIMIT - 1, number);
    bool is_byte = hex_parse(text, &byte) && byte.size == 1;
    *number = byte.data[0];
    return is_byte && *number < KEY_NUMBER_LIMIT;
}

static bool apply_volatile_key_slot(struct options *options, const char *value)
{
    char text[32];
    snprintf(text, sizeof text, "%s", value);
    char *dash = strchr(text, '-');
    if (dash != NULL)
        *dash = '\0';
    unsigned first = 0;
    unsigned last = 0;
    bool is_range = strlen(value) < sizeof text && parse_key_slot(text, &first) &&
                    parse_key_slot(dash != NULL ? dash + 1 : text, &last) && first <= last;
    // After a bad value no slot is written: a wider section's slot may be wrong here.
    options->first_key_slot = first;
    options->key_slot_count = is_range ? last - first + 1 : 0;
    return is_range || strcasecmp(value, "none") == 0;
}

static const struct setting_key keys[] = {
    {"log", "error, info, debug, trace", apply_log},
    {"timeout", "1 to 3600 (seconds)", apply_timeout},
    {"poll_interval", "1 to 10000 (ms)", apply_poll_interval},
    {"atr", "standard, reader", apply_atr},
    {"escape", "standard, safe, all, none", apply_escape},
    {"ignore", "yes, no", apply_ignore},
    {"slots", "all, a count from 1 to 8, or a list of contactless, contact and sam", apply_slots},
    {"beep", "on, off, reader", apply_beep},
    {"speed", "reader, or 110 to 460800 (baud)", apply_speed},
    {"translate", "on, off", apply_translate},
    {"reader_pin", "16 hex digits", apply_reader_pin},
    {"volatile_key_slot", "none, 0 to 79, or a range such as 76-79", apply_volatile_key_slot},
    {"half_duplex", "yes, no", apply_half_duplex},
};

static bool is_spelling_of(const char *written, const char *name)
{
    while (*name != '\0' && (*written == '-' ? '_' : tolower((unsigned char)*written)) == *name) {
        written++;
        name++;
    }
    return *name == '\0' && *written == '\0';
}

const struct setting_key *setting_key_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (is_spelling_of(name, keys[i].name))
            return &keys[i];
    return NULL;
}

void setting_key_list(char *names, size_t size)
{
    names[0] = '\0';
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        text_add_to_list(names, size, keys[i].name);
}
