// Prints one of the files that are made from the table of models.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "readers/vendor.h"

#define NOTICE "Made from the table of models in readers/ by `make update-generated`."

static void for_each_usb_model(void (*print)(const struct model *model))
{
    for (size_t i = 0; model_at(i) != NULL; i++)
        if (model_at(i)->usb_product != 0)
            print(model_at(i));
}

static void print_vendor_id(const struct model *model)
{
    printf("\t\t<string>0x%04X</string>\n", model->vendor->usb_vendor);
}

static void print_product_id(const struct model *model)
{
    printf("\t\t<string>0x%04X</string>\n", model->usb_product);
}

static void print_title(const struct model *model)
{
    printf("\t\t<string>%s</string>\n", model->title);
}

static void print_libccid_title(const struct model *model)
{
    printf("\t\t<string>%s</string>\n",
           model->libccid_title != NULL ? model->libccid_title : model->title);
}

// `names` is the driver whose names print_name() gives. ifd-coupler-names and doctor read that key.
static void print_plist(const char *names, void (*print_name)(const struct model *model))
{
    const char *const entries[][2] = {
        {"CFBundleExecutable", "@DRIVER_LIBRARY@"},
        {"CFBundleIdentifier", "org.ifd-coupler.driver"},
        {"CFBundleInfoDictionaryVersion", "6.0"},
        {"CFBundleName", "ifd-coupler"},
        {"CFBundlePackageType", "BNDL"},
        {"CFBundleVersion", "@PACKAGE_VERSION@"},
        {"ifdCapabilities", "0x00000000"},
        {"ifdProtocolSupport", "0x00000003"},
        {"ifdVersionNumber", "0x00000001"},
        {"ifdCouplerNames", names},
    };
    const struct {
        const char *key;
        void (*print)(const struct model *model);
    } arrays[] = {
        {"ifdVendorID", print_vendor_id},
        {"ifdProductID", print_product_id},
        {"ifdFriendlyName", print_name},
    };
    printf("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
           "<!DOCTYPE plist PUBLIC \"-//Apple//DTD PLIST 1.0//EN\" "
           "\"http://www.apple.com/DTDs/PropertyList-1.0.dtd\">\n"
           "<!-- " NOTICE " -->\n<plist version=\"1.0\">\n<dict>\n");
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        printf("\t<key>%s</key>\n\t<string>%s</string>\n", entries[i][0], entries[i][1]);
    for (size_t i = 0; i < COUNT_OF(arrays); i++) {
        printf("\t<key>%s</key>\n\t<array>\n", arrays[i].key);
        for_each_usb_model(arrays[i].print);
        printf("\t</array>\n");
    }
    printf("</dict>\n</plist>\n");
}

static void print_udev_match(const struct model *model)
{
    printf("# %s\nATTR{idVendor}==\"%04x\", ATTR{idProduct}==\"%04x\", GOTO=\"ifd_coupler\"\n",
           model->title, model->vendor->usb_vendor, model->usb_product);
}

static void print_udev_rules(void)
{
    printf(
        "# " NOTICE "\n"
        "# The number puts this file after libccid's and acsccid's, which turn autosuspend on.\n\n"
        "ACTION==\"remove\", GOTO=\"ifd_coupler_end\"\n"
        "SUBSYSTEM!=\"usb\", GOTO=\"ifd_coupler_end\"\n"
        "ENV{DEVTYPE}!=\"usb_device\", GOTO=\"ifd_coupler_end\"\n\n");
    for_each_usb_model(print_udev_match);
    printf("GOTO=\"ifd_coupler_end\"\n\n"
           "LABEL=\"ifd_coupler\"\n"
           "# From 2.4.0 on, pcscd is not root. As the owner, it keeps an ACR122U whose group\n"
           "# libnfc's later rule changes.\n"
           "OWNER=\"pcscd\", GROUP=\"pcscd\", MODE=\"0660\"\n"
           "# A suspended coupler stops looking for cards.\n"
           "TEST==\"power/control\", ATTR{power/control}=\"on\"\n"
           "# A reader that lost power while the computer slept must come back as a new one.\n"
           "TEST==\"power/persist\", ATTR{power/persist}=\"0\"\n"
           "ENV{ID_MM_DEVICE_IGNORE}=\"1\"\n\n"
           "LABEL=\"ifd_coupler_end\"\n");
}

static void print_table(void)
{
    printf("| Model | Reader | Link | Usual slots | Support rests on |\n|---|---|---|---|---|\n");
    for (size_t i = 0; model_at(i) != NULL; i++) {
        const struct model *model = model_at(i);
        printf("| `%s` | %s | ", model->name, model->title);
        if (model->serial != NULL)
            printf("%s | ", model->serial->name);
        else if (model->is_on_network != NULL)
            printf("CCID over TCP | ");
        else
            printf("USB %04X:%04X | ", model->vendor->usb_vendor, model->usb_product);
        for (unsigned slot = 0; slot < model->slot_count; slot++)
            printf("%s%s", slot > 0 ? ", " : "", role_name(model->roles[slot]));
        printf(" | %s |\n", model->basis);
    }
}

// Copies the page from standard input, with its table of models made anew.
static void print_page(void)
{
    bool in_table = false;
    char line[1024];
    while (fgets(line, sizeof line, stdin) != NULL) {
        if (strncmp(line, "| Model | Reader |", 18) == 0) {
            print_table();
            in_table = true;
        }
        in_table = in_table && line[0] == '|';
        if (!in_table)
            fputs(line, stdout);
    }
}

int main(int argc, char **argv)
{
    const char *what = argc == 2 ? argv[1] : "";
    if (strcmp(what, "plist") == 0) {
        print_plist("acsccid", print_title);
    } else if (strcmp(what, "libccid-plist") == 0) {
        print_plist("libccid", print_libccid_title);
    } else if (strcmp(what, "udev") == 0) {
        print_udev_rules();
    } else if (strcmp(what, "page") == 0) {
        print_page();
    } else {
        fprintf(stderr, "Usage: describe-models plist|libccid-plist|udev|page\n");
        return 2;
    }
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
