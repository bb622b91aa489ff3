// The reader's end of one CCID interface, on USB or on serial.
#pragma once

#include "protocol/ccid.h"
#include "sim/wires/job.h"

struct ccid_port;

struct ccid_port_slot {
    struct ccid_port *port;
    struct job job;
    struct ccid_message command; // its header
    GByteArray *chained;         // a command being gathered, or a response being handed out
    bool hands_out;
};

struct ccid_port {
    // Set by the wire. The fault applies to the bytes that go out.
    void (*send_reply)(struct ccid_port *port, struct bytes message, const struct fault *fault);
    void (*send_notification)(struct ccid_port *port, struct bytes bitmap,
                              const struct fault *fault);
    void *context;

    struct sim_reader *reader;
    const struct interface_model *model;
    unsigned first_slot;
    struct ccid_port_slot slots[SIM_MAX_SLOTS];
    GList *late_notifications;
    uint8_t last_sequence;
};

void ccid_port_init(struct ccid_port *port, struct sim_reader *reader, unsigned interface);
// Drops all work in hand. The port stays usable, and needs no other clean-up.
void ccid_port_reset(struct ccid_port *port);

bool ccid_port_is_busy(const struct ccid_port *port);
void ccid_port_receive(struct ccid_port *port, struct bytes message);
// Does nothing for a slot of another interface.
void ccid_port_slot_changed(struct ccid_port *port, struct sim_slot *slot);
// As CCID has a device do at SET_CONFIGURATION: every card counts as new.
void ccid_port_announce_cards(struct ccid_port *port);
void ccid_port_repeat_state(struct ccid_port *port);
// Replies that an earlier host never fetched, with the first sequence numbers of a new host.
void ccid_port_send_leftovers(struct ccid_port *port);

// The interface descriptor's CCID part.
void ccid_port_put_descriptor(const struct interface_model *model, struct buffer *out);
