#include <stdlib.h>
#include <string.h>

#include "support/text_file.h"
#include "tools/couplerctl/doctor/doctor.h"

char *read_small_file(const char *folder, const char *name)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    size_t size = 0;
    uint8_t *raw = file_read(path, (size_t)1024 * 1024, &size);
    char *text = g_strndup((const char *)raw, size);
    free(raw);
    return text != NULL ? g_strstrip(text) : NULL;
}

GPtrArray *list_folder(const char *folder)
{
    GPtrArray *paths = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *name = NULL; entries != NULL && (name = g_dir_read_name(entries)) != NULL;)
        g_ptr_array_add(paths, g_build_filename(folder, name, NULL));
    return paths;
}

int compare_paths(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}
