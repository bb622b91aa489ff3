// The USB drivers that are installed, by their Info.plist.
#include <string.h>

#include "tools/couplerctl/doctor/doctor.h"

#define OUR_BUNDLE "ifd-coupler.bundle"

// Each key's strings, whether the value is a string or an array.
struct plist {
    GHashTable *values;
    GPtrArray *current;
};

static void take_text(GMarkupParseContext *context, const char *text, gsize size, void *data,
                      GError **error)
{
    (void)error;
    struct plist *plist = data;
    const char *element = g_markup_parse_context_get_element(context);
    if (g_strcmp0(element, "key") == 0) {
        plist->current = g_ptr_array_new_with_free_func(g_free);
        g_hash_table_replace(plist->values, g_strndup(text, size), plist->current);
    } else if (g_strcmp0(element, "string") == 0 && plist->current != NULL) {
        g_ptr_array_add(plist->current, g_strndup(text, size));
    }
}

static GHashTable *parse_plist(const char *text, GError **error)
{
    static const GMarkupParser parser = {.text = take_text};
    struct plist plist = {
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_ptr_array_unref),
        NULL};
    // pcscd takes any encoding, and a bare & in a reader's name.
    g_autofree char *valid = g_strdelimit(g_utf8_make_valid(text, -1), "&", '+');
    g_autoptr(GMarkupParseContext) context = g_markup_parse_context_new(&parser, 0, &plist, NULL);
    g_markup_parse_context_parse(context, valid, -1, error);
    return plist.values;
}

static unsigned count_of(GHashTable *plist, const char *key)
{
    const GPtrArray *strings = g_hash_table_lookup(plist, key);
    return strings != NULL ? strings->len : 0;
}

static const char *string_at(GHashTable *plist, const char *key, unsigned index)
{
    const GPtrArray *strings = g_hash_table_lookup(plist, key);
    return strings != NULL && index < strings->len ? strings->pdata[index] : "";
}

static const char *version_of(GHashTable *plist)
{
    bool has_short = count_of(plist, "CFBundleShortVersionString") > 0;
    return string_at(plist, has_short ? "CFBundleShortVersionString" : "CFBundleVersion", 0);
}

static unsigned id_of(unsigned vendor, unsigned product)
{
    return vendor << 16 | product;
}

bool bundle_lists(const struct bundle *bundle, unsigned vendor, unsigned product)
{
    for (unsigned i = 0; i < bundle->ids->len; i++)
        if (g_array_index(bundle->ids, unsigned, i) == id_of(vendor, product))
            return true;
    return false;
}

static void bundle_free(struct bundle *bundle)
{
    g_free(bundle->path);
    g_free(bundle->name);
    g_array_unref(bundle->ids);
    g_free(bundle);
}

static struct bundle *bundle_new(const char *path, GHashTable *plist)
{
    struct bundle *bundle = g_new0(struct bundle, 1);
    bundle->path = g_strdup(path);
    bundle->name = g_path_get_basename(path);
    bundle->is_ours = strcmp(bundle->name, OUR_BUNDLE) == 0;
    bundle->is_class_driver = strcmp(string_at(plist, "CFBundleName", 0), "CCIDCLASSDRIVER") == 0;
    bundle->ids = g_array_new(false, false, sizeof(unsigned));
    for (unsigned i = 0; i < count_of(plist, "ifdVendorID"); i++) {
        unsigned id =
            id_of((unsigned)g_ascii_strtoull(string_at(plist, "ifdVendorID", i), NULL, 16),
                  (unsigned)g_ascii_strtoull(string_at(plist, "ifdProductID", i), NULL, 16));
        g_array_append_val(bundle->ids, id);
    }
    return bundle;
}

// The first release's Info.plist lacks the key.
static void report_names(GHashTable *plist)
{
    bool is_libccid = strcmp(string_at(plist, "ifdCouplerNames", 0), "libccid") == 0;
    found_fine("ACS readers have %s's names, which ifd-coupler-names can change",
               is_libccid ? "libccid" : "acsccid");
}

static void check_bundle(struct examination *examination, const char *path)
{
    g_autofree char *text = read_small_file(path, "Contents/Info.plist");
    g_autoptr(GError) error = NULL;
    g_autoptr(GHashTable) plist = parse_plist(text != NULL ? text : "", &error);
    struct bundle *bundle = bundle_new(path, plist);
    g_ptr_array_add(examination->bundles, bundle);

    unsigned count = bundle->ids->len;
    g_autofree char *library =
        g_build_filename(path, IS_MACOS ? "Contents/MacOS" : "Contents/Linux",
                         string_at(plist, "CFBundleExecutable", 0), NULL);
    if (text == NULL || error != NULL)
        found_problem(examination, "%s has no sound Contents/Info.plist", bundle->name);
    else if (count_of(plist, "ifdProductID") != count ||
             count_of(plist, "ifdFriendlyName") != count)
        found_problem(examination,
                      "the three lists in %s's Info.plist differ in length, which makes pcscd "
                      "give up all USB readers",
                      bundle->name);
    else if (!g_file_test(library, G_FILE_TEST_IS_REGULAR))
        found_problem(examination, "%s is missing", library);
    else {
        found_fine("%s %s, for %u USB IDs", bundle->name, version_of(plist), count);
        if (bundle->is_ours)
            report_names(plist);
        return;
    }
    advise("install that driver again, or remove %s", path);
}

void check_bundles(struct examination *examination)
{
    begin_section("Drivers");
    examination->bundles = g_ptr_array_new_with_free_func((GDestroyNotify)bundle_free);
    g_autoptr(GPtrArray) paths = list_folder(examination->driver_folder);
    bool has_ours = false;
    for (unsigned i = 0; i < paths->len; i++) {
        if (g_str_has_suffix(paths->pdata[i], ".bundle"))
            check_bundle(examination, paths->pdata[i]);
        has_ours |= g_str_has_suffix(paths->pdata[i], "/" OUR_BUNDLE);
    }
    if (has_ours)
        return;
    found_problem(examination, "%s has no " OUR_BUNDLE, examination->driver_folder);
    advise("install ifd-coupler, then restart pcscd");
}
