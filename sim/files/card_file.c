#include "sim/files/card_file.h"

#include <string.h>

#include "cardfile/cardfile.h"
#include "sim/files/card_image.h"
#include "sim/files/script_file.h"

static struct card *read_dump(const struct source *source)
{
    g_autoptr(Image) image = cardfile_read(source);
    return image != NULL ? card_from_image(source, image) : NULL;
}

struct card *card_file_load(const char *path, const char *name, GError **error)
{
    g_auto(Source) source = {.name = name, .error = error};
    if (!source_open(&source, path))
        return NULL;
    struct card *card =
        script_starts_with(source_first_line(&source)) ? script_read(&source) : read_dump(&source);
    if (card != NULL)
        card_reset(card);
    return card;
}

bool card_file_save(const struct card *card, const char *path, const char *format, GError **error)
{
    const char *dot = strrchr(path, '.');
    if (format == NULL)
        format = dot != NULL ? dot + 1 : "";
    g_autoptr(Image) image = image_of_card(card);
    g_autoptr(GString) content = cardfile_render(image, format, error);
    return content != NULL && cardfile_create(path, content, 0600, error);
}
