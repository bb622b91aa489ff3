// A simulated reader: the slots and their cards, between a firmware and a wire.
#pragma once

#include "sim/core/fault.h"
#include "sim/core/model.h"

#define SIM_SERIAL_NUMBER_START "51D0"

struct sim_slot {
    struct sim_reader *reader;
    unsigned number;
    const struct slot_model *model;
    struct card *card;
    struct card *card_in_hand; // the card last taken away
    bool present;              // as the reader tells its host
    bool powered;
};

enum led {
    LED_AUTOMATIC, // the firmware drives the LED
    LED_OFF,
    LED_ON,
    LED_BLINKING,
};

// What can be seen and heard of the reader.
struct signs {
    enum led red, green, blue;
    bool field;
    gint64 buzzing_until; // monotonic time
    unsigned beeps;
    unsigned memory_writes; // to the reader's non-volatile memory
};

enum kernel_driver {
    NO_KERNEL_DRIVER,
    KERNEL_LETS_GO,
    KERNEL_HOLDS_ON,
};

struct sim_reader {
    const struct sim_model *model;
    unsigned index;
    char serial_number[9];
    bool hides_serial_number; // from its USB descriptors, and so from its name in pcscd
    uint16_t usb_product;
    uint16_t version; // of its firmware, as in bcdDevice
    // Where a long message is miscounted, its reply has the bSeq of the message before.
    bool repeats_sequence;
    bool repeats_state; // in notifications that tell of no change
    bool powers_cards;  // as they come, which CCID allows
    unsigned baud;      // after power-up
    char *link_path;    // where a serial model's port appears
    // Where a network model listens, or 0, and the socket that holds that port.
    unsigned tcp_port;
    int tcp_reservation;
    // Where a USB model appears.
    const struct usb_bus *usb_bus;
    void *usb_bus_state;
    enum kernel_driver kernel_driver;
    bool has_wire_time;
    unsigned slot_count;
    struct sim_slot slots[SIM_MAX_SLOTS];
    struct signs signs;
    struct faults faults;
    struct replay *replay; // NULL, or a log that answers in place of the firmware

    // Frames that a half-duplex line could not have carried: notifications, and what the host sent
    // while a reply was due.
    unsigned collisions;
    unsigned keep_alives; // status requests on the control endpoint

    bool plugged;
    bool has_leftovers; // replies for an earlier host, to be sent at the next plugging in
    guint power_timer;  // runs while the power is cut
    void *wire_state;
    void *firmware_state;
    // A firmware sets these when its answer is to take time.
    unsigned work_ms;
    bool works_silently; // with no time extensions
};

// From MODEL[:OPTION]..., where an option is a baud rate, a firmware version such as 2.06, or one
// of the words that coupler-sim(1) lists.
struct sim_reader *sim_reader_new(const char *argument, unsigned index, GError **error);
void sim_reader_free(struct sim_reader *reader);

bool sim_reader_plug(struct sim_reader *reader, GError **error);
void sim_reader_unplug(struct sim_reader *reader);
// As after a short loss of power: the firmware starts again, and the wire stays.
void sim_reader_restart(struct sim_reader *reader);
// A USB reader leaves the bus for that time; any other falls silent.
void sim_reader_cut_power(struct sim_reader *reader, unsigned ms);

// By label or number; NULL means the contactless slot.
struct sim_slot *sim_reader_slot(struct sim_reader *reader, const char *label, GError **error);
struct sim_slot *sim_reader_contactless_slot(struct sim_reader *reader);
// For firmwares: once the answer has left, the reader is gone until `coupler-sim plug`.
void sim_reader_leave_after_answer(struct sim_reader *reader);
// For firmwares: the same, but the reader starts again by itself.
void sim_reader_reset_after_answer(struct sim_reader *reader);
void sim_reader_beep(struct sim_reader *reader, unsigned ms);

// slot.c
// For firmwares: after a change to what the reader can see.
void sim_reader_look(struct sim_reader *reader);
// Resets the slot's card, and tells the firmware and the host whether a card is present.
void sim_slot_announce(struct sim_slot *slot);
bool sim_slot_is_sam(const struct sim_slot *slot);
// Of a slot with a card that the model can read: a clause such as "its field is off". NULL if the
// reader sees the card, or will once a software card connects.
const char *sim_slot_why_unseen(const struct sim_slot *slot);
// Takes the card, which replaces any other with no gap. NULL puts the last card back.
bool sim_slot_insert(struct sim_slot *slot, struct card *card, GError **error);
void sim_slot_remove(struct sim_slot *slot);
// As if the card had been taken away and put back.
void sim_slot_find_anew(struct sim_slot *slot);

// False if no card answers.
bool sim_slot_power_on(struct sim_slot *slot, struct buffer *atr);
void sim_slot_power_off(struct sim_slot *slot);
bool sim_slot_transmit(struct sim_slot *slot, struct bytes apdu, struct buffer *response);
