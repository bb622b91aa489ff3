// The fields of a DESFire in a Flipper Zero's .nfc file (its firmware's mf_desfire_i.c). A Flipper
// cannot read keys or ISO names, so those have fields of our own, which a Flipper passes over.
#pragma once

#include "cardfile/desfire.h"
#include "cardfile/fields.h"

// Each bit of the key settings has a field. The list ends with a NULL name.
extern const struct flipper_key_setting {
    const char *name;
    enum desfire_key_setting bit;
} flipper_key_settings[];

// What the names of an application's fields start with. The caller frees the text.
char *flipper_desfire_prefix(uint32_t application_id);

// Fills a content of zeros, or sets the source's error.
bool flipper_read_desfire(const struct fields *fields, struct desfire_content *content);
void flipper_write_desfire(const struct desfire_content *content, GString *out);
