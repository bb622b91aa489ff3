#include <string.h>

#include "readers/bus/device_name.h"
#include "tests/unit/harness.h"

#define BY_PATH "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0-port0"

static const struct {
    const char *name;
    const char *port;
    const char *model;
    unsigned baud;
} serial_names[] = {
    {"/dev/ttyS0", "/dev/ttyS0", NULL, 0},
    {"/dev/ttyS0:k663", "/dev/ttyS0", "k663", 0},
    {"/dev/ttyS0:Multi-ISO:9600", "/dev/ttyS0", "multi-iso", 9600},
    {"/dev/ttyS0:auto:38400", "/dev/ttyS0", NULL, 38400},
    {"\"/dev/my port:k663\"", "/dev/my port", "k663", 0},
    {BY_PATH, BY_PATH, NULL, 0},
    {BY_PATH ":twistywriter:115200", BY_PATH, "twistywriter", 115200},
    {"/dev/serial/by-path/platform-usb-0:1:1", "/dev/serial/by-path/platform-usb-0:1:1", NULL, 0},
};

START_TEST(parses_a_serial_name_from_the_right)
{
    struct coupler_address address;
    ck_assert(device_name_parse(serial_names[_i].name, &address, test_log()));
    ck_assert_str_eq(address.port, serial_names[_i].port);
    ck_assert_pstr_eq(address.model != NULL ? address.model->name : NULL, serial_names[_i].model);
    ck_assert_uint_eq(address.baud, serial_names[_i].baud);
}
END_TEST

START_TEST(parses_the_usb_names_of_pcscd)
{
    struct coupler_address address;
    struct usb_address *usb = &address.usb;
    ck_assert(
        device_name_parse("usb:072f/2100:libudev:1:/dev/bus/usb/008/019", &address, test_log()));
    ck_assert_str_eq(address.model->name, "acr128u");
    ck_assert(usb->interface == 1 && usb->bus == 8 && usb->device == 19);
    ck_assert(device_name_parse("usb:1c34/7124:libusb-1.0:3:7:0", &address, test_log()));
    ck_assert(usb->interface == 0 && usb->bus == 3 && usb->device == 7);
    ck_assert(device_name_parse("usb:1FFA/000C", &address, test_log()));
    ck_assert(usb->interface == USB_ANY && usb->bus == USB_ANY && usb->device == USB_ANY);
}
END_TEST

START_TEST(finds_each_usb_model_by_its_name_in_the_bundle)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++) {
        struct coupler_address address;
        const struct usb_address *usb = &address.usb;
        if (model->usb_product == 0)
            continue;
        ck_assert(device_name_parse(model->title, &address, test_log()));
        ck_assert_str_eq(address.model->name, model->name);
        ck_assert(usb->product == model->usb_product || usb->twin_product == model->usb_product);
        ck_assert(usb->interface == USB_ANY && usb->bus == USB_ANY && usb->device == USB_ANY);
    }
}
END_TEST

// libccid 1.6.2, readers/supported_readers.txt
static const struct {
    const char *name;
    uint16_t product;
} libccid_names[] = {
    {"ACS ACR122U PICC Interface", 0x2200}, {"ACS ACR1281U", 0x2224},
    {"ACS ACR1251 Dual Reader", 0x221A},    {"ACS ACR1252 Dual Reader", 0x223B},
    {"ACS ACR1252IMP Reader", 0x2259},      {"ACS ACR1252 Reader", 0x223E},
};

START_TEST(finds_an_acs_reader_by_its_name_under_libccid)
{
    struct coupler_address address;
    ck_assert(device_name_parse(libccid_names[_i].name, &address, test_log()));
    ck_assert_uint_eq(address.usb.vendor, 0x072F);
    ck_assert_uint_eq(address.usb.product, libccid_names[_i].product);
    ck_assert_uint_eq(address.usb.twin_product, 0);
}
END_TEST

static const char *const wrong_names[][2] = {
    {"", "full path"},
    {"ttyS0:k663", "full path"},
    {"/dev/null:k664", "\"k664\" is not a serial model"},
    {"/dev/null:k664:9600", "auto, k663, twistywriter"},
    {"/dev/ttyS0:acr128u", "\"acr128u\" is not a serial model"},
    {"/dev/null:9600", "PORT:auto:9600"},
    {"/dev/ttyS0:k663:fast", "\"fast\" is not a baud rate"},
    {"/dev/ttyS0:k663:0", "\"0\" is not a baud rate"},
    {"usb:1c34", "write usb:VVVV/PPPP"},
    {"usb:1c34/7124:libudev:0:/dev/bus/usb/001", "write usb:VVVV/PPPP"},
    {"usb:08e6/3437", "08E6:3437 is not a reader that this driver knows"},
};

START_TEST(a_wrong_name_gets_one_line_with_the_remedy)
{
    ck_assert(!device_name_parse(wrong_names[_i][0], &(struct coupler_address){0}, test_log()));
    ck_assert_uint_eq(logged_lines(), 1);
    ck_assert_logged(wrong_names[_i][1]);
}
END_TEST

START_TEST(a_very_long_name_is_refused)
{
    char name[5000] = {0};
    memset(name, '/', sizeof name - 1);
    ck_assert(!device_name_parse(name, &(struct coupler_address){0}, test_log()));
    ck_assert_logged("at most 255 bytes");
}
END_TEST

void add_device_name_tests(TCase *tests)
{
    tcase_add_loop_test(tests, parses_a_serial_name_from_the_right, 0, COUNT_OF(serial_names));
    tcase_add_test(tests, parses_the_usb_names_of_pcscd);
    tcase_add_test(tests, finds_each_usb_model_by_its_name_in_the_bundle);
    tcase_add_loop_test(tests, finds_an_acs_reader_by_its_name_under_libccid, 0,
                        COUNT_OF(libccid_names));
    tcase_add_loop_test(tests, a_wrong_name_gets_one_line_with_the_remedy, 0,
                        COUNT_OF(wrong_names));
    tcase_add_test(tests, a_very_long_name_is_refused);
}
