// Opens and closes a reader's link, with the settings that apply to it.
#pragma once

#include "ifdhandler/reader_state.h"

// Before the monitor starts: describes the reader by its device name alone.
void reader_describe_address(struct reader *reader);
// The link's progress callback, whose context is the reader.
void reader_note_progress(void *context, enum link_progress progress, unsigned slot_count);

// These need the whole I/O lock, unless the monitor is not running.
enum outcome reader_connect(struct reader *reader);
// For a reader that has left some of the driver's questions unanswered.
void reader_describe_again(struct reader *reader);
void reader_disconnect(struct reader *reader);
