// The NDEF message among the TLVs in a tag's memory.
#pragma once

#include "cardfile/ndef_mapping.h"

bool ndef_area_open(struct ndef_area *area, struct ndef_memory memory, GError **error);
void ndef_area_close(struct ndef_area *area);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(NdefArea, ndef_area_close)
// The size of the largest message that fits.
size_t ndef_area_capacity(const struct ndef_area *area);
GByteArray *ndef_area_read(const struct ndef_area *area, GError **error);
// The tag holds the old message, then an empty message, and after the last store the new message.
bool ndef_area_write(struct ndef_area *area, struct bytes message, GError **error);
