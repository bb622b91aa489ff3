// Seeds for card_file_fuzz.c: each kind of card in each format, written to the current folder.
#include "sim/cards/kinds.h"
#include "sim/files/card_file.h"

int main(void)
{
    static const char *const formats[] = {"nfc", "json", "eml", "mct", "bin"};
    unsigned written = 0;
    for (size_t i = 0; card_kind_at(i) != NULL; i++) {
        g_autoptr(Card) card = card_new(card_kind_at(i), NO_BYTES);
        for (size_t j = 0; j < COUNT_OF(formats); j++) {
            g_autofree char *name = g_strdup_printf("%s.%s", card->kind.name, formats[j]);
            written += card_file_save(card, name, NULL, NULL);
        }
    }
    return written == 0;
}
