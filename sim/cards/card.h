// A simulated card. It knows nothing of the reader that it lies on.
#pragma once

#include "protocol/apdu.h"
#include "protocol/pix.h"
#include "sim/core/error.h"

// What a reader has to speak to find the card.
enum technology {
    TECH_CONTACT,
    TECH_ISO14443A,
    TECH_ISO14443B,
    TECH_INNOVATRON,
    TECH_TYPE1,
    TECH_SR,
    TECH_CTS,
    TECH_PICOPASS,
    TECH_ISO15693,
    TECH_ICODE1,
    TECH_EM4134,
    TECH_FELICA,
};

#define TECH_BIT(technology) (1U << (technology))

enum card_result {
    CARD_OK,
    CARD_NOT_AUTHENTICATED,
    CARD_DENIED, // by access bits, a lock or a password
    CARD_NO_SUCH_BLOCK,
    CARD_UNSUPPORTED,
};

struct card;

// A card has the operations that make sense for it, and NULL for the rest.
struct card_behaviour {
    size_t state_size;
    // Fills a new card's memory, which starts as zeros.
    void (*format)(struct card *card);
    // Forgets what does not outlast the field.
    void (*reset)(struct card *card);
    void (*release)(struct card *card);

    enum card_result (*read)(struct card *card, unsigned block, struct buffer *out);
    enum card_result (*write)(struct card *card, unsigned block, struct bytes data);
    // Both return false if the card stays silent. A frame has no CRC.
    bool (*frame)(struct card *card, struct bytes frame, struct buffer *answer);
    bool (*apdu)(struct card *card, struct bytes apdu, struct buffer *response);
};

struct card_kind {
    const char *name;
    const char *title;
    const struct card_behaviour *behaviour;
    enum technology technology;
    struct pix pix; // the name is 0 if PC/SC has none for it

    // With a count added to the byte at `uid_counter`, so that no two cards are alike.
    struct bytes uid;
    size_t uid_counter;
    uint16_t atqa;
    uint8_t sak;
    // The ATR of a contact card, the ATS of a type A card, what follows the PUPI in an ATQB, or
    // the like.
    struct bytes greeting;

    size_t block_size;
    unsigned block_count;
    unsigned first_writable;
    const void *details; // for the behaviour
};

struct card {
    struct card_kind kind;
    uint8_t uid[10];
    size_t uid_size;
    uint8_t *memory;
    bool *locked;  // for each block
    bool *unknown; // for each byte: a dump did not have it, so it cannot be read or matched
    void *state;
    // Consulted before the behaviour; NULL for most cards.
    struct script *script;
    // What `kind` points to, if that is not in the table of kinds.
    uint8_t own_greeting[64];

    // A card that lives elsewhere comes and goes by itself, and calls `moved` when it does.
    bool away;
    void (*moved)(void *holder);
    void *holder;
};

// With an empty `uid`, it gets one that no other card of this run has.
struct card *card_new(const struct card_kind *kind, struct bytes uid);
void card_free(struct card *card);
void card_reset(struct card *card);

void card_set_greeting(struct card *card, struct bytes greeting);
struct bytes card_uid(const struct card *card);
bool card_takes_apdus(const struct card *card);
uint8_t *card_block(const struct card *card, unsigned block);
bool *card_unknown(const struct card *card, unsigned block);
bool card_knows(const struct card *card, unsigned block, size_t offset, size_t size);

// Through the behaviour, after a check of the address. Reading stops at the first failure.
enum card_result card_read(struct card *card, unsigned first, size_t count, struct buffer *out);
enum card_result card_write(struct card *card, unsigned first, struct bytes blocks);
bool card_frame(struct card *card, struct bytes frame, struct buffer *answer);
bool card_apdu(struct card *card, struct bytes apdu, struct buffer *response);

// For behaviours: memory with no rules but `first_writable` and `locked`.
enum card_result plain_read(struct card *card, unsigned block, struct buffer *out);
enum card_result plain_write(struct card *card, unsigned block, struct bytes data);

// For g_autoptr(Card).
typedef struct card Card;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Card, card_free)
