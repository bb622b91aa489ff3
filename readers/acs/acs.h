// ACS's readers.
#pragma once

#include "readers/part3/interpreter.h"
#include "readers/vendor.h"

extern const struct vendor acs_vendor;

// Models of one family have the same commands.
enum acs_family {
    ACS_ACR128,
    ACS_ACR122,
    ACS_ACR1281,
    ACS_ACR1252, // and the ACR1251
    ACS_ACR1552,
};

// Added to a model's family.
enum {
    ACS_LACKS_SESSION = 0x100
};

enum acs_family acs_family(const struct model *model);

// models.c
extern const struct model acs_models[];

// The start of every escape but the ACR122U's; the answer starts E1 00 00 00 and a length.
#define ACS_ESCAPE 0xE0, 0x00, 0x00

// guard.c
const struct escape_rule *acs_judge_escape(const struct coupler *coupler, struct bytes escape);
const struct escape_rule *acs_judge_apdu(const struct coupler *coupler, struct bytes apdu);

// interpreter.c
const struct interpreter *acs_interpreter_of(const struct coupler *coupler);

// frames.c
uint16_t acs_transceive_known_frames(struct request *request, struct frame *frame);
uint16_t acs_transceive_pn532(struct request *request, struct frame *frame);
// For the driver's own use of a reader's transparent session.
uint16_t acs_steer_iso15693_session(struct request *request, enum session_step step);
uint16_t acs_transceive_in_session(struct request *request, struct frame *frame);

// atr.c
bool acs_repair_atr(struct coupler *coupler, unsigned slot, struct bytes historical,
                    struct buffer *atr);
bool acs_identify_card(struct coupler *coupler, unsigned slot, struct buffer *atr);
