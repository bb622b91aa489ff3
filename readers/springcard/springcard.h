// SpringCard's couplers, on USB, on serial and on the network.
#pragma once

#include "readers/part3/request.h"
#include "readers/springcard/commands.h"
#include "readers/vendor.h"

extern const struct vendor springcard_vendor;
extern const struct model springcard_models[];

// The CSB6 and the SpringCore have a file each, and the others share later_families.c.
extern const struct family csb6_family;
extern const struct family e663_family;
extern const struct family h512_family;
extern const struct family h663_family;
extern const struct family k663_family;
extern const struct family springcore_family;

// The rest is what the families are made of.

enum {
    SPRINGCARD_INTERPRETER_OFF = 0x00 // as a class byte
};

struct springcard_state {
    // The class bytes that the reader's APDU interpreter may be listening to, besides FF.
    bool possible_classes[256];
    // The one that it is known to listen to, or 0.
    uint8_t certain_class;
};

// springcard.c
bool springcard_set_beep(struct device *device, bool on);

// guard.c
struct verdict springcard_judge_escape(const struct device *device, struct bytes escape);
struct verdict springcard_judge_apdu(const struct device *device, struct bytes whole);
// The control sequence in an escape or an APDU, without its first byte. Empty if there is none.
struct bytes springcard_find_sequence(const struct device *device, struct bytes command);

// rules.c. A rule for an APDU has the class FF, whichever class the interpreter listens to.
#define SEQUENCE(...) STARTS(SPRINGCARD_CONTROL, __VA_ARGS__)
#define INSTRUCTION(...) STARTS(APDU_CLASS_READER, __VA_ARGS__)
extern const struct escape_rule springcard_rules[];
extern const struct escape_rule springcard_classic_rules[];

// class_byte.c
void springcard_learn_class(struct device *device);
void springcard_after_escape(struct device *device, unsigned slot, struct bytes command,
                             struct bytes answer);

// part3.c
extern const struct key_slot springcard_typed_slots[8];
uint16_t springcard_change_value(struct request *request, uint8_t block, bool adds,
                                 uint32_t amount);
uint16_t springcard_steer(struct request *request, enum session_step step);
uint16_t springcard_transceive(struct request *request, struct frame *frame);
// ENCAPSULATE with this P1 and P2.
uint16_t springcard_encapsulate(struct request *request, uint8_t framing, uint8_t timeout,
                                struct frame *frame);

enum springcard_framing {
    FRAMING_PROCESSOR = 0x00,
    FRAMING_TYPE_A = 0x01,
    FRAMING_TYPE_B = 0x02,
    FRAMING_FELICA = 0x03,
    FRAMING_ISO15693 = 0x04,
    FRAMING_WITHOUT_CRC = 0x08,
};

enum springcard_framing springcard_framing_of(const struct card_state *card);

// describe.c
void springcard_start(struct device *device, struct coupler_description *description);
bool springcard_identify_card(struct device *device, unsigned slot, struct buffer *atr);

// What the CSB6 and K663 manuals agree on.
#define SPRINGCARD_FEATURES \
    (HAS_LE_RULES | LACKS_OTHER_KEY_SLOTS | READS_WITHOUT_LENGTH | LACKS_COMPATIBILITY_WRITE | \
     LACKS_SESSION | LACKS_VALUE_OBJECTS)
// The same, from the CSB6's firmware 1.70 on.
#define SPRINGCARD_LATER_FEATURES \
    (HAS_PROCESSOR_FRAMES | HAS_SLOT_CONTROL | HAS_RAW_FRAMES | HAS_FRAMES_WITHOUT_CRC | \
     LACKS_OBSOLETE_AUTHENTICATE | HAS_VALUE_COMMAND)
#define SPRINGCARD_KEY_USERS \
    BYTES_INIT(SPRINGCARD_CLASSIC_READ, SPRINGCARD_CLASSIC_WRITE, SPRINGCARD_CLASSIC_VALUE)
#define SPRINGCARD_KEYS \
    VOLATILE_SLOTS(springcard_typed_slots), .stored_count = 16, .users = SPRINGCARD_KEY_USERS
#define SPRINGCARD_PART3 \
    .classic = {.read = ANY_LENGTH, .update = 240}, .type2 = {.read = ANY_LENGTH, .update = 4}, \
    .iso15693 = {.read = ANY_LENGTH, .update = 1}, .change_value = springcard_change_value, \
    .steer = springcard_steer, .transceive = springcard_transceive
