// Exchanges that go into the report. Each function is true if the answer tells of success.
#pragma once

#include "tools/couplerctl/selftest/selftest.h"

// Starts the record, once the reader is known.
void begin_exchanges(struct selftest *test);

// An APDU that the driver passes as it is, so that its CCID messages can be rebuilt. The answer's
// data is replaced in the record.
bool exchange_apdu(struct selftest *test, struct bytes apdu);
// An APDU that the driver may translate, or that holds a key. The record has a comment with its
// header and status.
bool exchange_privately(struct selftest *test, struct bytes apdu);
// A control sequence whose answer is about the reader, and is recorded in full. The status is cut
// off the connection's answer.
bool exchange_escape(struct selftest *test, struct bytes sequence);
// An APDU as an escape. The answer's data is replaced in the record.
bool exchange_apdu_as_escape(struct selftest *test, struct bytes apdu);

// The status word of the last answer, or 0 if the exchange itself failed.
unsigned last_status(const struct selftest *test);
