#include "tools/couplerctl/text/reading.h"

#include "protocol/apdu.h"
#include "support/text.h"
#include "tools/couplerctl/text/data_objects.h"
#include "tools/couplerctl/text/desfire_status.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

// ISO 7816-4
static const struct meaning card_statuses[] = {
    {0x9000, "success"},
    {0x6281, "part of the data may be corrupt"},
    {0x6282, "the data ended early"},
    {0x6283, "the selected file is deactivated"},
    {0x6300, "failed, with no reason given"},
    {0x6581, "memory failure"},
    {0x6700, "wrong length"},
    {0x6881, "logical channels are not supported"},
    {0x6882, "secure messaging is not supported"},
    {0x6981, "the command does not suit the file"},
    {0x6982, "security status not satisfied"},
    {0x6983, "authentication is blocked"},
    {0x6984, "the key or PIN is not usable"},
    {0x6985, "conditions of use not satisfied"},
    {0x6986, "not allowed, as no file is selected"},
    {0x6987, "a secure messaging object is missing"},
    {0x6988, "a secure messaging object is wrong"},
    {0x6A80, "wrong data"},
    {0x6A81, "function not supported"},
    {0x6A82, "no such file or application"},
    {0x6A83, "no such record"},
    {0x6A84, "not enough room"},
    {0x6A86, "wrong P1 or P2"},
    {0x6A88, "referenced data not found"},
    {0x6B00, "wrong P1 or P2"},
    {0x6D00, "instruction not supported"},
    {0x6E00, "class not supported"},
    {0x6F00, "failed, with no diagnosis"},
    {0},
};

// Status words that have another meaning in PC/SC Part 3.
static const struct meaning part3_statuses[] = {
    {0x6581, "no such address, or the write failed"},
    {0x6800, "wrong class byte"},
    {0x6981, "the command does not suit this card"},
    {0x6982, "not authenticated, or access denied"},
    {0x6983, "authentication cannot be done"},
    {0x6986, "not allowed, or unknown key type"},
    {0x6988, "wrong key number"},
    {0x6A82, "no such block"},
    {0x6A84, "more data than the card takes at once"},
    {0},
};

static const struct meaning load_keys_statuses[] = {
    {0x6982, "card keys are not supported"},
    {0x6983, "reader keys are not supported"},
    {0x6984, "keys cannot be sent in plain"},
    {0x6985, "keys cannot be sent enciphered"},
    {0x6986,
     "no volatile key memory; a Multi-ISO RS232 needs `volatile_key_slot` in ifd-coupler.conf"},
    {0x6987, "the reader has no non-volatile key memory"},
    {0x6989, "wrong key length"},
    {0},
};

static const char *listed_meaning(const struct controls *controls, struct bytes apdu,
                                  uint16_t status)
{
    const char *text = NULL;
    if (bytes_start_with(apdu, BYTES(APDU_CLASS_READER, INS_LOAD_KEYS)))
        text = meaning_of(load_keys_statuses, status);
    // Other classes reach the card, but a reader answers 6F for a card that cannot.
    bool is_for_reader = bytes_start_with(apdu, BYTES(APDU_CLASS_READER));
    if (text == NULL && controls->explain_status != NULL && (is_for_reader || status >> 8 == 0x6F))
        text = controls->explain_status(status);
    if (text == NULL && is_for_reader)
        text = meaning_of(part3_statuses, status);
    return text != NULL ? text : meaning_of(card_statuses, status);
}

static char *describe_status(const struct controls *controls, struct bytes apdu, uint16_t status)
{
    const char *listed = listed_meaning(controls, apdu, status);
    unsigned length = (status & 0xFFU) != 0 ? status & 0xFFU : 256;
    if (listed != NULL)
        return g_strdup(listed);
    if ((status & 0xFF00) == SW_MORE_DATA)
        return g_strdup_printf("%u bytes wait for GET RESPONSE", length);
    if ((status & 0xFF00) == SW_WRONG_LE)
        return g_strdup_printf("wrong Le; ask for %u bytes", length);
    if ((status & 0xFFF0) == 0x63C0)
        return g_strdup_printf("failed; tries left: %u", status & 0x0FU);
    return g_strdup("see the manual of the card or the reader");
}

static void judge_desfire_status(struct reading *reading, uint8_t status)
{
    const char *text = desfire_status_text(status);
    reading->failed = desfire_status_is_error(status);
    g_snprintf(reading->text, sizeof reading->text, "DESFire: %s",
               text != NULL ? text : "an unknown error");
}

// A card that takes no native frames answers a short command with a bare status word.
static bool has_status_word(struct bytes apdu, struct bytes response)
{
    if (apdu.size >= 4 || response.size != 2)
        return apdu.size >= 4 && response.size >= 2;
    uint8_t sw1 = response.data[0];
    return sw1 >> 4 == 0x6 || sw1 == SW_SUCCESS >> 8 || sw1 == DESFIRE_WRAPPING_SW1;
}

// A DESFire that refuses a native frame answers with nothing but its status.
static struct reading read_native_answer(struct bytes answer)
{
    struct reading reading = {.data = answer, .text = "no status word"};
    if (answer.size == 1 && desfire_status_is_error(answer.data[0]) &&
        desfire_status_text(answer.data[0]) != NULL) {
        judge_desfire_status(&reading, answer.data[0]);
        text_from_hex(reading.status, sizeof reading.status, answer);
    }
    return reading;
}

struct reading read_response(const struct controls *controls, struct bytes apdu,
                             struct bytes response)
{
    if (!has_status_word(apdu, response))
        return read_native_answer(response);

    uint16_t status = response_status(response);
    struct reading reading = {.failed = status >= SW_FAILED && status <= 0x6FFF,
                              .data = response_data(response)};
    g_autofree char *meaning = describe_status(controls, apdu, status);
    g_strlcpy(reading.text, meaning, sizeof reading.text);
    text_from_hex(reading.status, sizeof reading.status, bytes_after(response, reading.data.size));

    // In other classes, 91 xx is a SIM's success.
    if (status >> 8 == DESFIRE_WRAPPING_SW1 &&
        (apdu.size < 4 || apdu.data[0] == DESFIRE_WRAPPING_CLASS))
        judge_desfire_status(&reading, (uint8_t)status);
    if (status == SW_SUCCESS && bytes_start_with(apdu, BYTES(APDU_CLASS_READER, INS_ENVELOPE)))
        judge_data_objects(&reading);
    return reading;
}

struct reading read_answer(const struct controls *controls, struct bytes sequence,
                           struct bytes answer)
{
    if (controls->read_answer == NULL)
        return (struct reading){.data = answer};
    return controls->read_answer(controls, sequence, answer);
}

struct reading read_leading_status(const struct meaning *errors, struct bytes answer)
{
    if (answer.size == 0)
        return (struct reading){.failed = true, .text = "an empty answer"};
    uint8_t status = answer.data[0];
    const char *meaning = status == 0 ? "success" : meaning_of(errors, status);
    struct reading reading = {.failed = status != 0, .data = bytes_after(answer, 1)};
    g_strlcpy(reading.text, meaning != NULL ? meaning : "an error that its manual does not list",
              sizeof reading.text);
    text_from_hex(reading.status, sizeof reading.status, BYTES(status));
    return reading;
}

bool accept_reading(const struct reading *reading)
{
    if (reading->failed && reading->status[0] == '\0')
        return fail("the reader gave %s", reading->text);
    return !reading->failed || fail("the reader answered %s: %s", reading->status, reading->text);
}
