// A DESFire in the field, and the rules that all its commands share.
#pragma once

#include "sim/cards/card.h"
#include "sim/cards/desfire/codes.h"
#include "sim/cards/desfire/messaging.h"
#include "sim/cards/desfire/transaction.h"

enum {
    DESFIRE_MASTER_KEY = 0
};

// An authentication that has begun.
struct desfire_handshake {
    enum {
        HANDSHAKE_NONE,
        HANDSHAKE_CHALLENGED,
        HANDSHAKE_READER_PROVED
    } step;
    struct desfire_chain chain;
    unsigned key_number;
    size_t size; // of each number
    uint8_t of_card[DESFIRE_MAX_BLOCK_SIZE];
    uint8_t of_reader[DESFIRE_MAX_BLOCK_SIZE];
};

// A command or an answer that takes several frames.
struct desfire_frames {
    enum {
        FRAMES_NONE,
        FRAMES_COMING,
        FRAMES_LEAVING
    } direction;
    uint8_t message[DESFIRE_MAX_MESSAGE];
    size_t size;
    size_t sent;
    bool starts_frame[DESFIRE_MAX_MESSAGE]; // although the frame before is not full
};

struct desfire {
    struct desfire_content content;
    uint8_t next_ats[20]; // set, and not yet in use; the first byte is its length, or 0

    // All that follows is lost with the field.
    struct desfire_application *selected;
    struct desfire_file *iso_file; // or NULL
    bool is_authenticated;
    unsigned key_number;
    struct desfire_chain session;
    struct desfire_handshake handshake;
    struct desfire_transaction transaction;
    struct desfire_frames frames;
};

// A native command with all its frames so far, and its answer before any protection.
struct desfire_request {
    enum desfire_code code;
    struct bytes whole;
    struct cursor parameters; // what follows the code
    bool is_continued;        // it has more than one frame
    bool is_unprotected;      // the session's chain has been moved past it

    struct buffer answer;
    struct desfire_transfer answer_transfer;
    bool *starts_frame;
    bool returns_to_card_level; // once the answer has been protected
};

// DESFIRE_MORE_FRAMES asks to be called again with the next frame added.
typedef enum desfire_status desfire_command(struct desfire *desfire,
                                            struct desfire_request *request);

uint32_t take_le24(struct cursor *cursor);
void put_le24(struct buffer *buffer, size_t value);
// What is added to the answer after this goes into another frame.
void desfire_start_frame(struct desfire_request *request);

void desfire_select(struct desfire *desfire, struct desfire_application *application);
bool desfire_is_at_card_level(const struct desfire *desfire);
bool desfire_holds_key(const struct desfire *desfire, unsigned number);
// Whether the selected application's key settings have this bit, or else its master key is held.
bool desfire_allows(const struct desfire *desfire, enum desfire_key_setting freedom);

// NULL if the selected application has no such file.
struct desfire_file *desfire_file_numbered(struct desfire *desfire, unsigned number);
// Whether a command may be used on a file, and in which mode its data then travels.
enum desfire_status desfire_check_access(const struct desfire *desfire,
                                         const struct desfire_file *file, enum desfire_code code,
                                         enum desfire_mode *mode);

// Takes the rest of the parameters as `size` bytes of data in that mode.
enum desfire_status desfire_receive(struct desfire *desfire, struct desfire_request *request,
                                    enum desfire_mode mode, size_t size, struct buffer *data);
// The transfer whose header is what has been taken of the request so far.
struct desfire_transfer desfire_transfer_of(const struct desfire_request *request,
                                            enum desfire_mode mode);
