// The slots that pcscd lists, and what can be learnt of each without touching its card.
#pragma once

#include "readers/model.h"
#include "tools/couplerctl/pcsc/pcsc.h"

typedef struct pcsc_slot {
    unsigned index;
    char name[MAX_READERNAME]; // pcscd's, unchanged
    char *title;               // the same, safe to show
    bool was_asked;            // false if another program kept the slot to itself
    bool is_ours;              // ifd-coupler is known to serve the slot
    const struct model *model; // NULL for a reader that is not in the table
    enum slot_role role;       // a guess, unless the slot is ours
    // NULL where the driver does not say.
    char *label;
    char *firmware;
    char *port;
    char *serial_number;
    char *outage; // why the driver cannot reach the reader; NULL while the link is up
    SCARD_READERSTATE state;
} PcscSlot;

struct pcsc_slot *pcsc_slot_new(const char *name, unsigned index);
void pcsc_slot_free(struct pcsc_slot *slot);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PcscSlot, pcsc_slot_free)

void pcsc_slot_read_state(struct pcsc_slot *slot);
// Brings `outage` up to date. The check's direct connection makes an exclusive connect
// fail meanwhile, and wakes programs in SCardGetStatusChange(). False if pcscd refuses.
bool pcsc_slot_check_link(struct pcsc_slot *slot);
// True for a serial or network reader of ifd-coupler, which pcscd lists even when unplugged.
bool pcsc_slot_stays_listed(const struct pcsc_slot *slot);
// How much of the title names the reader.
size_t pcsc_slot_reader_length(const struct pcsc_slot *slot);
bool pcsc_slots_share_reader(const struct pcsc_slot *left, const struct pcsc_slot *right);

bool pcsc_slot_has_card(const struct pcsc_slot *slot);
struct bytes pcsc_slot_atr(const struct pcsc_slot *slot);
// "empty", "present", "in-use", "exclusive", "mute" or "unavailable"
const char *pcsc_slot_state(const struct pcsc_slot *slot);

// An array of every slot; NULL, with the cause reported, if pcscd cannot be asked.
GPtrArray *list_slots(void);
