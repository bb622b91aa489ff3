#include "tools/couplerctl/pcsc/slots.h"

#include <reader.h>
#include <string.h>

#include "ifdhandler/ifd-coupler.h"
#include "protocol/part10.h"
#include "protocol/pseudo_atr.h"
#include "support/text.h"
#include "tools/couplerctl/text/output.h"

static char *ascii_or_null(struct bytes bytes)
{
    char text[MAX_BUFFER_SIZE];
    text_from_ascii(text, sizeof text, bytes);
    return text[0] != '\0' ? g_strdup(text) : NULL;
}

static char *text_attribute(SCARDHANDLE handle, DWORD id)
{
    uint8_t value[MAX_BUFFER_SIZE];
    DWORD size = sizeof value;
    bool has_it = SCardGetAttrib(handle, id, value, &size) == SCARD_S_SUCCESS;
    return has_it ? ascii_or_null(bytes_of(value, size)) : NULL;
}

static void ask_for_outage(struct pcsc_slot *slot, SCARDHANDLE handle)
{
    g_autofree char *state = text_attribute(handle, IFD_COUPLER_ATTR_LINK_STATE);
    if (state == NULL)
        return;
    g_clear_pointer(&slot->outage, g_free);
    if (strcmp(state, "down") != 0)
        return;
    char *cause = text_attribute(handle, IFD_COUPLER_ATTR_LINK_ERROR);
    slot->outage = cause != NULL ? cause : g_strdup("the driver names no cause");
}

static void ask_our_driver(struct pcsc_slot *slot, SCARDHANDLE handle)
{
    g_autofree char *role = text_attribute(handle, IFD_COUPLER_ATTR_SLOT_ROLE);
    for (enum slot_role each = ROLE_CONTACTLESS; each <= ROLE_SAM; each++) {
        if (g_strcmp0(role, role_name(each)) == 0) {
            slot->role = each;
            slot->is_ours = true;
        }
    }
    if (!slot->is_ours)
        return;
    g_autofree char *model = text_attribute(handle, IFD_COUPLER_ATTR_MODEL);
    slot->model = model != NULL ? model_named(model) : NULL;
    slot->label = text_attribute(handle, IFD_COUPLER_ATTR_SLOT_NAME);
    slot->firmware = text_attribute(handle, IFD_COUPLER_ATTR_FIRMWARE);
    slot->port = text_attribute(handle, IFD_COUPLER_ATTR_PORT);
    ask_for_outage(slot, handle);
}

static void ask_any_driver(struct pcsc_slot *slot, SCARDHANDLE handle)
{
    struct buffer answer = LOCAL_BUFFER(256);
    DWORD code = pcsc_feature_code(handle, PART10_GET_TLV_PROPERTIES);
    if (code != 0)
        pcsc_control(handle, code, NO_BYTES, &answer);
    struct bytes properties = buffer_bytes(&answer);
    struct cursor vendor = cursor_on(part10_find(properties, PCSCv2_PART10_PROPERTY_wIdVendor));
    struct cursor product = cursor_on(part10_find(properties, PCSCv2_PART10_PROPERTY_wIdProduct));
    slot->model = model_with_usb_id(take_le16(&vendor), take_le16(&product));
    slot->firmware = ascii_or_null(part10_find(properties, PCSCv2_PART10_PROPERTY_sFirmwareID));
}

static size_t matched_length(const char *name, const char *title)
{
    return title != NULL && g_str_has_prefix(name, title) ? strlen(title) : 0;
}

// For a slot that another program keeps to itself. One title can be the start of another.
static const struct model *model_titled(const char *name)
{
    const struct model *best = NULL;
    size_t best_length = 0;
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++) {
        size_t length =
            MAX(matched_length(name, model->title), matched_length(name, model->libccid_title));
        if (length > best_length) {
            best = model;
            best_length = length;
        }
    }
    return best;
}

static enum slot_role guess_role(const struct pcsc_slot *slot)
{
    if (pseudo_atr_parse(pcsc_slot_atr(slot), &(struct bytes){0}))
        return ROLE_CONTACTLESS;
    if (g_regex_match_simple("\\bSAM\\b", slot->title, 0, 0))
        return ROLE_SAM;
    // pcscd ends each name with the slot's number.
    const char *last_word = strrchr(slot->name, ' ');
    guint64 number = last_word != NULL ? g_ascii_strtoull(last_word, NULL, 16) : 0;
    if (slot->model != NULL && number < slot->model->slot_count)
        return slot->model->roles[number];
    return g_regex_match_simple("\\b(PICC|CL|NFC|RFID|contactless)\\b", slot->title,
                                G_REGEX_CASELESS, 0)
               ? ROLE_CONTACTLESS
               : ROLE_CONTACT;
}

static void ask_driver(struct pcsc_slot *slot, SCARDHANDLE handle)
{
    ask_our_driver(slot, handle);
    if (!slot->is_ours)
        ask_any_driver(slot, handle);
    slot->serial_number = text_attribute(handle, SCARD_ATTR_VENDOR_IFD_SERIAL_NO);
    slot->was_asked = true;
}

static bool ask_directly(struct pcsc_slot *slot, void (*ask)(struct pcsc_slot *, SCARDHANDLE))
{
    SCARDHANDLE handle = 0;
    if (pcsc_connect(slot->name, false, &handle, &(DWORD){0}) != SCARD_S_SUCCESS)
        return false;
    ask(slot, handle);
    SCardDisconnect(handle, SCARD_LEAVE_CARD);
    return true;
}

void pcsc_slot_read_state(struct pcsc_slot *slot)
{
    slot->state = pcsc_read_state(slot->name);
}

struct pcsc_slot *pcsc_slot_new(const char *name, unsigned index)
{
    struct pcsc_slot *slot = g_new0(struct pcsc_slot, 1);
    slot->index = index;
    g_strlcpy(slot->name, name, sizeof slot->name);
    slot->title = printable(name);
    pcsc_slot_read_state(slot);
    if (!ask_directly(slot, ask_driver))
        slot->model = model_titled(name);
    if (!slot->is_ours)
        slot->role = guess_role(slot);
    return slot;
}

void pcsc_slot_free(struct pcsc_slot *slot)
{
    g_free(slot->title);
    g_free(slot->label);
    g_free(slot->firmware);
    g_free(slot->port);
    g_free(slot->serial_number);
    g_free(slot->outage);
    g_free(slot);
}

bool pcsc_slot_check_link(struct pcsc_slot *slot)
{
    return ask_directly(slot, slot->was_asked ? ask_for_outage : ask_driver);
}

bool pcsc_slot_stays_listed(const struct pcsc_slot *slot)
{
    const char *usb_port_path = "^[0-9]+-[0-9.]*$";
    return slot->port != NULL && !g_regex_match_simple(usb_port_path, slot->port, 0, 0);
}

// pcscd ends each name with the slot's number, in two digits. macOS ends it with "(1)" and so on,
// if there are several slots.
size_t pcsc_slot_reader_length(const struct pcsc_slot *slot)
{
    const char *last_word = strrchr(slot->title, IS_MACOS ? '(' : ' ');
    return last_word != NULL ? (size_t)(last_word - slot->title) : strlen(slot->title);
}

bool pcsc_slots_share_reader(const struct pcsc_slot *left, const struct pcsc_slot *right)
{
    return strncmp(left->title, right->title, pcsc_slot_reader_length(right) + 1) == 0;
}

bool pcsc_slot_has_card(const struct pcsc_slot *slot)
{
    return (slot->state.dwEventState & SCARD_STATE_PRESENT) != 0;
}

struct bytes pcsc_slot_atr(const struct pcsc_slot *slot)
{
    return bytes_of(slot->state.rgbAtr,
                    pcsc_slot_has_card(slot) ? MIN(slot->state.cbAtr, MAX_ATR_SIZE) : 0);
}

const char *pcsc_slot_state(const struct pcsc_slot *slot)
{
    static const struct {
        DWORD bit;
        const char *word;
    } states[] = {
        {SCARD_STATE_EMPTY, "empty"},         {SCARD_STATE_MUTE, "mute"},
        {SCARD_STATE_EXCLUSIVE, "exclusive"}, {SCARD_STATE_INUSE, "in-use"},
        {SCARD_STATE_PRESENT, "present"},
    };
    for (size_t i = 0; slot->outage == NULL && i < COUNT_OF(states); i++)
        if (slot->state.dwEventState & states[i].bit)
            return states[i].word;
    return "unavailable";
}

GPtrArray *list_slots(void)
{
    g_auto(GStrv) names = NULL;
    if (!pcsc_check(lookout_names(&names)))
        return NULL;
    GPtrArray *slots = g_ptr_array_new_with_free_func((GDestroyNotify)pcsc_slot_free);
    for (unsigned i = 0; names[i] != NULL; i++)
        g_ptr_array_add(slots, pcsc_slot_new(names[i], i));
    return slots;
}
