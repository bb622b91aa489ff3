// Each command puts its data in the request's response and gives the status word, or passes the
// request on, in which case the reader's answer stands whatever they give.
#pragma once

#include "readers/part3/request.h"

// get_data.c
uint16_t part3_get_data(struct request *request);

// keys.c
uint16_t part3_load_keys(struct request *request);
uint16_t part3_authenticate(struct request *request);
// Gives the application's keys their slots back, for a command that goes to the reader as it is.
void part3_restore_keys(struct request *request);
// Makes sure that the reader has the key, and puts the two bytes that name it there.
uint16_t part3_put_key_name(struct request *request, const struct login *login, struct buffer *out);

// blocks.c
uint16_t part3_read_binary(struct request *request);
uint16_t part3_update_binary(struct request *request);

// iso15693.c: for a reader that has neither command for such tags. No `data` means reading.
uint16_t iso15693_use_block(struct request *request, unsigned block, struct bytes data,
                            struct buffer *out);

// objects.c
uint16_t part3_run_objects(struct request *request);

// session.c
uint16_t session_steer(struct request *request, enum session_step step);
