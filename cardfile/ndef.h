// NDEF messages and their records (NFC Forum NDEF 1.0, URI RTD 1.0 and Text RTD 1.0).
#pragma once

#include <glib.h>

#include "support/bytes.h"

enum ndef_name_format {
    NDEF_EMPTY,
    NDEF_WELL_KNOWN,
    NDEF_MEDIA_TYPE,
    NDEF_ABSOLUTE_URI,
    NDEF_EXTERNAL,
    NDEF_UNKNOWN,
    NDEF_UNCHANGED, // in the later chunks of a record
    NDEF_RESERVED,
};

struct ndef_record {
    enum ndef_name_format format;
    GByteArray *type;
    GByteArray *id;
    GByteArray *payload;
};

struct bytes array_bytes(const GByteArray *array);

// An empty list of struct ndef_record.
GPtrArray *ndef_records_new(void);
void ndef_add_uri(GPtrArray *records, const char *uri);
// `text` is UTF-8, and `language` is a tag such as "en-GB", of 63 characters at most.
void ndef_add_text(GPtrArray *records, const char *language, const char *text);
GByteArray *ndef_encode(const GPtrArray *records);
// Joins chunks. A message of no bytes has no records. NULL if the message is not sound.
GPtrArray *ndef_decode(struct bytes message, GError **error);

bool ndef_is_well_known(const struct ndef_record *record, const char *type);
// Both give NULL unless the record is a sound record of that type, with no NUL in the text. The
// results are valid UTF-8, and the caller frees them.
char *ndef_uri_of(const struct ndef_record *record);
char *ndef_text_of(const struct ndef_record *record, char **language);
