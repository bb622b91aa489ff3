// The slots that pcscd lists, and what can be learnt of each without touching its card.
#pragma once

#include "readers/model.h"
#include "tools/couplerctl/pcsc.h"

typedef struct pcsc_slot {
    unsigned index;
    char name[MAX_READERNAME]; // pcscd's, as it is
    char *title;               // the same, safe to show
    bool is_ours;              // ifd-coupler is known to serve it
    const struct model *model; // NULL for a reader that is not in the table
    enum slot_role role;       // a guess, unless the slot is ours
    // NULL where the driver does not say.
    char *label;
    char *firmware;
    char *port;
    char *serial_number;
    SCARD_READERSTATE state;
} PcscSlot;

struct pcsc_slot *pcsc_slot_new(const char *name, unsigned index);
void pcsc_slot_free(struct pcsc_slot *slot);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PcscSlot, pcsc_slot_free)

bool pcsc_slot_has_card(const struct pcsc_slot *slot);
struct bytes pcsc_slot_atr(const struct pcsc_slot *slot);
// "empty", "present", "in-use", "exclusive", "mute" or "unavailable"
const char *pcsc_slot_state(const struct pcsc_slot *slot);

// An array of every slot; NULL, with the cause reported, if pcscd cannot be asked.
GPtrArray *list_slots(void);
