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
    struct deadline give_up;
    bool was_cut_short;
};

static bool is_candidate(const struct search *search, const struct serial_protocol *protocol)
{
    return search->address->model == NULL || search->address->model->serial == protocol;
}

static bool goes_on(const struct search *search)
{
    return search->outcome == OUTCOME_NOT_OURS && !search->owner->closing && !search->was_cut_short;
}

static void try_baud(struct search *search, const struct serial_protocol *protocol, unsigned baud)
{
    search->was_cut_short |= deadline_passed(search->give_up);
    if (!goes_on(search) || !is_candidate(search, protocol) ||
        !serial_port_configure(search->port, (struct line_settings){.baud = baud}))
        return;
    search->outcome = protocol->open(search->owner, search->port, search->opened);
    // A reader is there, and pcscd asks for its slots only once.
    if (search->outcome == OUTCOME_TIMEOUT) {
        search->outcome = OUTCOME_NOT_OURS;
        search->give_up = DEADLINE_NEVER;
    }
    if (search->outcome != OUTCOME_OK)
        return;

    log_info(search->owner->log, "found %s at %u baud", protocol->name, baud);
    search->address->baud = baud;
    if (search->address->model == NULL)
        search->address->model = model_on_serial(protocol, (*search->opened)->identity.product);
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
        struct deadline recovered = deadline_in_ms(protocol->recovery_ms);
        search->was_cut_short |= recovered.ns > search->give_up.ns;
        if (!search->was_cut_short)
            deadline_sleep(recovered);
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
        .give_up =
            owner->search_ms != LINK_NO_TIMEOUT ? deadline_in_ms(owner->search_ms) : DEADLINE_NEVER,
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
    if (search.was_cut_short)
        log_cause(owner->log,
                  "no reader has answered yet, and other baud rates are being tried: "
                  "check its power and its cable, and the port and model in reader.conf");
    if (goes_on(&search))
        log_error(owner->log,
                  "no %s answers on %s at any baud rate: check its power and its cable, and the "
                  "port and model in reader.conf",
                  address->model != NULL ? address->model->title : "supported reader",
                  address->port);
    return OUTCOME_LINK_LOST;
}
