#include "readers/secrecy.h"

#include "protocol/apdu.h"

struct exchange apdu_exchange(struct bytes apdu, struct buffer *response)
{
    struct exchange exchange = {.command = apdu, .answer = response, .command_shown.first = 1};
    struct apdu parsed;
    // A card's native frame can have any shape, and its secret can start at the second byte.
    bool is_apdu =
        apdu_parse(apdu, &parsed) &&
        (parsed.cla == APDU_CLASS_READER || bytes_contain(BYTES(0x0, 0x8, 0x9), parsed.cla >> 4));
    if (!is_apdu)
        return exchange;

    bool is_public = parsed.cla == APDU_CLASS_READER
                         ? parsed.ins == INS_GET_DATA || parsed.ins == INS_GENERAL_AUTHENTICATE
                         : parsed.cla == 0x00 && parsed.ins == INS_SELECT;
    exchange.command_shown = is_public ? DISCLOSE_ALL : (struct disclosure){.first = 5};
    exchange.answer_shown = is_public ? DISCLOSE_ALL : (struct disclosure){.last = 2};
    return exchange;
}

struct exchange escape_exchange(const struct escape_rule *rule, struct bytes escape,
                                struct buffer *answer)
{
    struct disclosure shown = rule->secret ? (struct disclosure){0} : DISCLOSE_ALL;
    return (struct exchange){escape, answer, shown, shown, .waits_for_peer = rule->waits_for_peer};
}
