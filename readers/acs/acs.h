// ACS's readers.
#pragma once

#include "readers/acs/commands.h"
#include "readers/part3/request.h"
#include "readers/vendor.h"

extern const struct vendor acs_vendor;
extern const struct model acs_models[];

// Each has a file of its name.
extern const struct family acr122_family;
extern const struct family acr128_family;
extern const struct family acr1251_family;
extern const struct family acr1252_family;
extern const struct family acr1281_family;
extern const struct family acr1552_family;

// The rest is what the families are made of.

// acs.c
void acs_ask_firmware(struct device *device, struct coupler_description *description);
// In the byte of ACS_SIGNALS, by the family's bits.
bool acs_set_beep(struct device *device, bool on);

// guard.c
struct verdict acs_judge_escape(const struct device *device, struct bytes escape);
struct verdict acs_judge_apdu(const struct device *device, struct bytes apdu);

// rules.c
#define ACS_READ(code) HARMLESS, STARTS(ACS_ESCAPE, code, 0x00)
#define ACS_WRITE(code, size) HARMLESS, STARTS(ACS_ESCAPE, code, size), THEN(size, size)
// With a length byte and any data, so that reading stays possible.
#define ACS_HARMFUL_WRITE(code, what) HARMFUL(what), STARTS(ACS_ESCAPE, code), .min_size = 2
extern const struct escape_rule acs_upgrade_rules[];
extern const struct escape_rule acs_escape_rules[];
extern const struct escape_rule acs_stored_signals_rules[];
extern const struct escape_rule acs_dual_reader_rules[];
extern const struct escape_rule acs_pseudo_apdu_rules[];

// part3.c
extern const struct key_slot acs_session_key[1];
extern const struct key_slot acs_two_keys[2];
uint16_t acs_change_value(struct request *request, uint8_t block, bool adds, uint32_t amount);
uint16_t acs_transceive_known_frames(struct request *request, struct frame *frame);
uint16_t acs_transceive_pn532(struct request *request, struct frame *frame);
// For the driver's own use of a reader's transparent session.
uint16_t acs_steer_iso15693_session(struct request *request, enum session_step step);
uint16_t acs_transceive_in_session(struct request *request, struct frame *frame);

// In every ACS manual that has the commands.
#define ACS_FEATURES \
    (KEYS_SHARE_NUMBERS | STARTS_WITH_FACTORY_KEYS | HAS_OBSOLETE_AUTHENTICATE | \
     READS_TRAILERS_ALONE | HAS_VALUE_COMMAND)

// atr.c
bool acs_repair_atr(struct device *device, unsigned slot, struct bytes historical,
                    struct buffer *atr);
bool acs_identify_card(struct device *device, unsigned slot, struct buffer *atr);
