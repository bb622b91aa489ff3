// A slot that is held for one command. Each function reports its own failure.
#pragma once

#include "readers/family.h"
#include "tools/couplerctl/pcsc/choice.h"

typedef struct connection {
    struct pcsc_slot *slot;
    const struct controls *controls;
    uint16_t firmware_version; // the highest there is, unless the driver tells
    bool is_shared;            // another program was connected to the card first
    SCARDHANDLE handle;
    DWORD protocol; // 0 while any card is left alone
    // The last answer, which lasts until the next exchange.
    struct bytes answer;
    struct buffer storage;
} Connection;

struct connection *connection_open(const char *wanted, enum need need);
void connection_close(struct connection *connection);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Connection, connection_close)

// Powers the card up if need be.
bool transmit(struct connection *connection, struct bytes apdu);
// The same, where any status word but 90 00 is a failure.
bool transmit_successfully(struct connection *connection, struct bytes apdu);
// Goes back to a direct connection, which needs no card.
bool release_card(struct connection *connection);
// Gives the ATR as the answer.
bool reset_card(struct connection *connection);

bool escape(struct connection *connection, struct bytes sequence);
// The same, where an error code in the answer is a failure. That code is cut off the answer.
bool escape_successfully(struct connection *connection, struct bytes sequence);
// Has the driver look for a SAM now, or power the SAM down and stop looking.
bool manage_sam(struct connection *connection, bool wanted);

// The driver's rule for an escape, or for an APDU that steers the reader. NULL if no rule fits.
const struct escape_rule *rule_for(const struct connection *connection, struct bytes command,
                                   bool is_apdu);
// Of a reader whose model is known.
const struct family *family_of(const struct connection *connection);
bool has_feature(const struct connection *connection, enum feature feature);
// Says that the reader has no command for `what`, and returns false.
bool lacks(const struct connection *connection, const char *what);
