// One APDU of an application, and the commands that the driver sends in its place.
#pragma once

#include "protocol/apdu.h"
#include "readers/part3/state.h"

struct request {
    struct device *device;
    unsigned slot;
    const struct family *family;
    const struct options *options;
    struct key_ring *keys;
    struct card_state *card;
    struct bytes bytes;
    struct apdu apdu;
    struct buffer *response;
    bool by_escape; // which needs no card

    // After a failure of the link or the card, nothing more is sent.
    enum outcome outcome;
    bool passed_on;
    bool may_have_run; // the reader got the APDU, and failed without saying how far it came
};

bool request_has(const struct request *request, enum feature feature);
// Whether a status word shows that nothing of a command ran. ACS's 63 00 does not.
bool status_is_refusal(uint16_t status);

// A uint16_t is the reader's status word, or 0 if none came.

// Sends the application's APDU as it is, and makes the reader's answer the response.
uint16_t request_pass_on(struct request *request);
// Drops the answer to request_pass_on(), so that the driver can carry the command out.
void request_take_back(struct request *request);
// Passes the APDU on, and takes it back if the reader refuses it. True if the answer stands.
bool request_try_reader(struct request *request);
// Adds the answer's data to `data`, unless that is NULL.
uint16_t request_send(struct request *request, struct bytes apdu, struct buffer *data);
// The same for class FF, a header of INS, P1 and P2, up to 255 bytes, and Le if `data` is wanted.
uint16_t request_command(struct request *request, struct bytes header, struct bytes body,
                         struct buffer *data);

// The card's identifier, which is asked for once. Empty if the reader does not tell it.
struct bytes request_uid(struct request *request);
