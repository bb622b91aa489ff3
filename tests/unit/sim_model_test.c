// A forgotten field is zero, so these tests refuse zero wherever the simulator needs a value.
// They use GLib's test runner, because Check has a macro with the name of the simulator's fail().
#include "sim/firmwares/acs/acs.h"
#include "sim/firmwares/springcard/springcard.h"
#include "sim/wires/wire.h"

static void check_wire(const struct wire *wire)
{
    g_assert_true(wire->name && wire->place);
    g_assert_true(wire->plug && wire->unplug && wire->restart && wire->slot_changed);
    g_assert_true(wire->is_hot_plugged == (wire->device_name == NULL));
}

static void check_slots(const struct sim_model *model)
{
    unsigned contactless = 0;
    for (unsigned i = 0; i < SIM_MAX_SLOTS; i++) {
        g_assert_true((model->slots[i].socket != 0) == (i < sim_model_slot_count(model)));
        contactless += model->slots[i].socket == SOCKET_CONTACTLESS;
    }
    g_assert_true(contactless == 1);
}

static void check_ccid_interface(const struct interface_model *interface)
{
    g_assert_true(interface->features && interface->max_message_size && interface->busy_slots);
    g_assert_true(interface->clock_khz && interface->max_bit_rate);
}

static void check_acs_variant(const struct acs_variant *variant)
{
    g_assert_true(variant && variant->version && variant->behaviour.usual);
    g_assert_true(variant->escapes.size || variant->reader_commands.size);
    g_assert_true(variant->type2_write && variant->wrong_le);
}

static void check_springcard_variant(const struct springcard_variant *variant)
{
    g_assert_true(variant && variant->dialect && variant->instructions.size);
    g_assert_true(variant->defaults && variant->leds_bit);
    g_assert_true(variant->chip || variant->dialect == DIALECT_SPRINGCORE);
}

static void check_firmware(const struct sim_model *model)
{
    const struct firmware *firmware = model->firmware;
    g_assert_true(firmware->state_size && firmware->boot && firmware->sees);
    g_assert_true(firmware->put_atr && firmware->transmit);
    if (firmware == &acs_firmware)
        check_acs_variant(model->variant);
    if (firmware == &springcard_firmware)
        check_springcard_variant(model->variant);
}

static void has_no_forgotten_field(const void *row)
{
    const struct sim_model *model = row;
    g_assert_true(sim_model_named(model->name) == model);
    g_assert_true(model->vendor && model->product && model->version && model->technologies);
    g_assert_true(model->wire && model->firmware);
    g_assert_true((model->wire->place == PLACE_PTY) == (model->baud != 0));
    g_assert_true(model->wire->place != PLACE_USB_BUS || (model->usb_vendor && model->usb_product));
    check_wire(model->wire);
    check_slots(model);
    check_firmware(model);
    for (size_t i = 0; i < SIM_MAX_INTERFACES; i++)
        if (model->interfaces[i].slot_count > 0 && model->wire != &epcsc_wire)
            check_ccid_interface(&model->interfaces[i]);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_assert_nonnull(sim_model_at(0));
    for (size_t i = 0; sim_model_at(i) != NULL; i++) {
        g_autofree char *path = g_strconcat("/models/", sim_model_at(i)->name, NULL);
        g_test_add_data_func(path, sim_model_at(i), has_no_forgotten_field);
    }
    return g_test_run();
}
