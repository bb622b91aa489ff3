// What both kinds of lookout ask of the library.
#pragma once

#include "lookout/lookout.h"

// Gives the names as SCardListReaders() does, however many there are, and "" if it gives none.
LONG list_readers(SCARDCONTEXT context, GByteArray *list);
char **split_reader_list(const GByteArray *list);
