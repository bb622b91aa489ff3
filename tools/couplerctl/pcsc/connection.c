#include "tools/couplerctl/pcsc/connection.h"

#include <reader.h>

#include "ifdhandler/ifd-coupler.h"
#include "protocol/apdu.h"
#include "protocol/part10.h"
#include "readers/vendor.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

#define ANY_PROTOCOL (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1)

static bool attach(struct connection *connection, bool to_card)
{
    if (connection->handle != 0)
        SCardDisconnect(connection->handle, SCARD_LEAVE_CARD);
    connection->handle = 0;

    DWORD protocol = 0;
    LONG result = pcsc_connect(connection->slot->name, to_card, &connection->handle, &protocol);
    connection->protocol = to_card ? protocol : 0;
    // No other program gets between an authentication and the commands that need the login.
    return pcsc_check(result) &&
           (!to_card || pcsc_check(SCardBeginTransaction(connection->handle)));
}

// "1.47" gives 0x0147.
static uint16_t version_of(const char *firmware)
{
    if (firmware == NULL || !g_regex_match_simple("^\\d\\.\\d\\d$", firmware, 0, 0))
        return UINT16_MAX;
    return (uint16_t)((firmware[0] - '0') << 8 | (firmware[2] - '0') << 4 | (firmware[3] - '0'));
}

struct connection *connection_open(const char *wanted, enum need need)
{
    struct pcsc_slot *slot = choose_slot(wanted, need);
    if (slot == NULL)
        return NULL;
    g_autoptr(Connection) connection = g_new0(struct connection, 1);
    connection->slot = slot;
    connection->is_shared = (slot->state.dwEventState & SCARD_STATE_INUSE) != 0;
    connection->controls = controls_for(slot->model);
    connection->firmware_version = version_of(slot->firmware);
    connection->storage =
        buffer_on(g_malloc0(APDU_MAX_EXTENDED_RESPONSE), APDU_MAX_EXTENDED_RESPONSE);
    if (!attach(connection, need != NEED_READER))
        return NULL;
    // The card may have been swapped since the slots were listed.
    pcsc_slot_read_state(slot);
    return g_steal_pointer(&connection);
}

void connection_close(struct connection *connection)
{
    if (connection->handle != 0)
        SCardDisconnect(connection->handle, SCARD_LEAVE_CARD);
    wipe(connection->storage.data, connection->storage.capacity);
    g_free(connection->storage.data);
    pcsc_slot_free(connection->slot);
    g_free(connection);
}

bool transmit(struct connection *connection, struct bytes apdu)
{
    if (connection->protocol == 0 && !attach(connection, true))
        return false;
    LONG result =
        pcsc_transmit(connection->handle, connection->protocol, apdu, &connection->storage);
    connection->answer = buffer_bytes(&connection->storage);
    if (result == SCARD_E_NO_SMARTCARD || result == SCARD_W_REMOVED_CARD)
        return fail("the card left before it answered, and the command may have run");
    if (result == SCARD_E_READER_UNAVAILABLE || pcsc_is_lost(result))
        return fail("%s went away, and the command may have run",
                    pcsc_is_lost(result) ? "pcscd" : "the reader");
    return pcsc_check(result);
}

static bool keep_data(struct connection *connection, struct reading reading)
{
    connection->answer = reading.data;
    return accept_reading(&reading);
}

bool transmit_successfully(struct connection *connection, struct bytes apdu)
{
    if (!transmit(connection, apdu))
        return false;
    struct reading reading = read_response(connection->controls, apdu, connection->answer);
    reading.failed |= response_status(connection->answer) != SW_SUCCESS;
    return keep_data(connection, reading);
}

bool release_card(struct connection *connection)
{
    return attach(connection, false);
}

bool reset_card(struct connection *connection)
{
    DWORD size = MAX_ATR_SIZE;
    bool done = pcsc_check(SCardReconnect(connection->handle, SCARD_SHARE_SHARED, ANY_PROTOCOL,
                                          SCARD_RESET_CARD, &connection->protocol)) &&
                pcsc_check(SCardStatus(connection->handle, NULL, NULL, NULL, NULL,
                                       connection->storage.data, &size));
    connection->answer = bytes_of(connection->storage.data, done ? size : 0);
    return done;
}

const struct family *family_of(const struct connection *connection)
{
    return connection->slot->model->family;
}

bool has_feature(const struct connection *connection, enum feature feature)
{
    return (family_features(family_of(connection), connection->firmware_version) & feature) != 0;
}

const struct escape_rule *rule_for(const struct connection *connection, struct bytes command,
                                   bool is_apdu)
{
    const struct model *model = connection->slot->model;
    if (model == NULL)
        return NULL;
    // The rules assume a reader with the factory's settings.
    const struct vendor *vendor = model->vendor;
    g_autofree void *state = g_malloc0(vendor->state_size);
    struct device device = {
        .vendor = vendor,
        .family = model->family,
        .features = family_features(model->family, connection->firmware_version),
        .vendor_state = state,
    };
    return (is_apdu ? vendor->judge_apdu : vendor->judge_escape)(&device, command).rule;
}

static bool explain_refusal(const struct connection *connection, struct bytes sequence)
{
    const struct escape_rule *rule =
        connection->slot->is_ours ? rule_for(connection, sequence, false) : NULL;
    if (rule == NULL || rule->kind == ESCAPE_HARMLESS)
        return fail("the reader does not support this command");
    if (rule->kind == ESCAPE_RESERVED)
        return fail("the driver refused the command: it %s", rule->effect);
    if (rule->kind == ESCAPE_UNPROVEN)
        return fail("the reader does not support this command, or `escape = safe` in "
                    "ifd-coupler.conf refused it, as it %s",
                    rule->effect);
    return fail("%s refused the command: it %s. To let it through, set `escape = all` in "
                "ifd-coupler.conf and restart pcscd",
                rule->kind == ESCAPE_HARMFUL ? "the driver" : "the driver or the reader",
                rule->effect);
}

bool escape(struct connection *connection, struct bytes sequence)
{
    DWORD code = pcsc_feature_code(connection->handle, PART10_CCID_ESCAPE);
    if (code == 0 && connection->slot->is_ours)
        return fail("`escape = none` in ifd-coupler.conf keeps all control sequences from this "
                    "reader: set `escape = standard` and restart pcscd");
    if (code == 0)
        return fail("another driver serves this reader, and passes no control sequences; libccid "
                    "does once its Info.plist has 0x0001 in ifdDriverOptions");

    LONG result = pcsc_control(connection->handle, code, sequence, &connection->storage);
    connection->answer = buffer_bytes(&connection->storage);
    return result == SCARD_E_UNSUPPORTED_FEATURE ? explain_refusal(connection, sequence)
                                                 : pcsc_check(result);
}

bool escape_successfully(struct connection *connection, struct bytes sequence)
{
    return escape(connection, sequence) &&
           keep_data(connection, read_answer(connection->controls, sequence, connection->answer));
}

bool manage_sam(struct connection *connection, bool wanted)
{
    LONG result = pcsc_control(connection->handle, SCARD_CTL_CODE(IFD_COUPLER_CODE_SAM),
                               BYTES(wanted), &connection->storage);
    // A driver without this code asks the reader about its SAMs every time.
    return (wanted && result == SCARD_E_UNSUPPORTED_FEATURE) || pcsc_check(result);
}

bool lacks(const struct connection *connection, const char *what)
{
    const struct pcsc_slot *slot = connection->slot;
    if (slot->model == NULL)
        return fail("%s is not a known model, so no command is known for %s", slot->title, what);
    return fail("the %s has no command for %s", slot->model->title, what);
}
