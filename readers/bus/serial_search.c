#include "readers/bus/serial_search.h"

enum {
    // A reader that comes back is most likely at its first rate, however far the search has got.
    REVISIT_MS = 1000,
};

// The one that is slow to get over foreign bytes comes first, so that it sees none.
static const struct serial_protocol *const protocols[] = {&serial_ccid_protocol, &epcsc_protocol};

struct search {
    struct coupler_address *address;
    const struct link_owner *owner;
    struct serial_port *port;
    struct link **opened;
    enum outcome outcome;
};

static bool is_candidate(const struct search *search, const struct serial_protocol *protocol)
{
    return search->address->named_model == NULL || search->address->named_model->serial == protocol;
}

static bool goes_on(const struct search *search)
{
    return search->outcome == OUTCOME_NOT_OURS && !search->owner->closing;
}

// Another reader may have taken the port, and the guard has to fit the one that is there.
static const struct model *choose_model(const struct search *search,
                                        const struct serial_protocol *protocol)
{
    const struct model *named = search->address->named_model;
    const struct model *found = model_on_serial(protocol, &(*search->opened)->identity);
    if (named == NULL)
        return found != NULL ? found : model_usual_on_serial(protocol);
    if (found == NULL || found->family == named->family)
        return named;
    log_error(search->owner->log,
              "the reader is a %s, and is used as one: correct the model in reader.conf",
              found->title);
    return found;
}

static void try_baud(struct search *search, const struct serial_protocol *protocol, unsigned baud)
{
    if (!goes_on(search) || !is_candidate(search, protocol) ||
        !serial_port_configure(search->port, (struct line_settings){.baud = baud}))
        return;
    search->outcome = protocol->open(search->owner, search->port, search->opened);
    if (search->outcome == OUTCOME_TIMEOUT) {
        log_error(
            search->owner->log,
            "a reader answers at %u baud, and then does not start: check its power and its cable",
            baud);
        search->outcome = OUTCOME_LINK_LOST;
    }
    if (search->outcome != OUTCOME_OK)
        return;

    log_info(search->owner->log, "found %s at %u baud", protocol->name, baud);
    search->address->baud = baud;
    search->address->model = choose_model(search, protocol);
}

static void try_first_baud(struct search *search, const struct serial_protocol *protocol)
{
    unsigned named = search->address->baud;
    try_baud(search, protocol, named != 0 ? named : protocol->bauds[0]);
}

static void try_every_baud(struct search *search, const struct serial_protocol *protocol)
{
    struct deadline revisit = deadline_in_ms(REVISIT_MS);
    for (const unsigned *baud = protocol->bauds;
         *baud != 0 && goes_on(search) && is_candidate(search, protocol); baud++) {
        if (protocol->recovery_ms == 0 && deadline_passed(revisit)) {
            try_first_baud(search, protocol);
            revisit = deadline_in_ms(REVISIT_MS);
        }
        if (protocol->recovery_ms > 0)
            link_note_progress(search->owner, LINK_MISSING, 0);
        link_pause(search->owner, protocol->recovery_ms);
        try_baud(search, protocol, *baud);
    }
}

enum outcome serial_search(struct coupler_address *address, const struct link_owner *owner,
                           struct link **opened)
{
    struct search search = {
        .address = address,
        .owner = owner,
        .opened = opened,
        .outcome = OUTCOME_NOT_OURS,
    };
    enum outcome outcome = serial_port_open(address->port, owner->log, &search.port);
    if (outcome != OUTCOME_OK)
        return outcome;

    for (size_t i = 0; i < COUNT_OF(protocols); i++)
        try_first_baud(&search, protocols[i]);
    for (size_t i = COUNT_OF(protocols); i > 0; i--)
        try_every_baud(&search, protocols[i - 1]);
    if (search.outcome == OUTCOME_OK)
        return OUTCOME_OK;

    serial_port_close(search.port);
    if (goes_on(&search))
        log_error(owner->log,
                  "no %s answers on %s at any baud rate: check its power and its cable, and the "
                  "port and model in reader.conf",
                  address->named_model != NULL ? address->named_model->title : "supported reader",
                  address->port);
    return OUTCOME_LINK_LOST;
}
