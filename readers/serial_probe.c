#include "readers/serial_probe.h"

enum {
    // A reader that comes back is most likely at its first rate, however far the search has got.
    REVISIT_MS = 1000,
};

// The one that is slow to get over foreign bytes comes first, so that it sees none.
static const struct serial_protocol *const protocols[] = {&serial_ccid_protocol, &epcsc_protocol};

struct probe {
    struct coupler_address *address;
    const struct link_host *host;
    struct serial_port *port;
    struct link **opened;
    enum outcome outcome;
};

static bool is_candidate(const struct probe *probe, const struct serial_protocol *protocol)
{
    return probe->address->model == NULL || probe->address->model->serial == protocol;
}

static bool goes_on(const struct probe *probe)
{
    return probe->outcome == OUTCOME_NOT_OURS && !probe->host->closing;
}

static void try_baud(struct probe *probe, const struct serial_protocol *protocol, unsigned baud)
{
    if (!goes_on(probe) || !is_candidate(probe, protocol) ||
        !serial_port_configure(probe->port, (struct line_settings){.baud = baud}))
        return;
    probe->outcome = protocol->open(probe->host, probe->port, probe->opened);
    if (probe->outcome != OUTCOME_OK)
        return;

    log_info(probe->host->log, "found %s at %u baud", protocol->name, baud);
    probe->address->baud = baud;
    if (probe->address->model == NULL)
        probe->address->model = model_on_serial(protocol, (*probe->opened)->identity.product);
}

static void try_first_baud(struct probe *probe, const struct serial_protocol *protocol)
{
    unsigned named = probe->address->baud;
    try_baud(probe, protocol, named != 0 ? named : protocol->bauds[0]);
}

static void try_every_baud(struct probe *probe, const struct serial_protocol *protocol)
{
    struct deadline revisit = deadline_in_ms(REVISIT_MS);
    for (const unsigned *baud = protocol->bauds;
         *baud != 0 && goes_on(probe) && is_candidate(probe, protocol); baud++) {
        if (protocol->recovery_ms == 0 && deadline_passed(revisit)) {
            try_first_baud(probe, protocol);
            revisit = deadline_in_ms(REVISIT_MS);
        }
        deadline_sleep(deadline_in_ms(protocol->recovery_ms));
        try_baud(probe, protocol, *baud);
    }
}

enum outcome serial_probe(struct coupler_address *address, const struct link_host *host,
                          struct link **opened)
{
    struct probe probe = {address, host, NULL, opened, OUTCOME_NOT_OURS};
    enum outcome outcome = serial_port_open(address->port, host->log, &probe.port);
    if (outcome != OUTCOME_OK)
        return outcome;

    for (size_t i = 0; i < COUNT_OF(protocols); i++)
        try_first_baud(&probe, protocols[i]);
    for (size_t i = COUNT_OF(protocols); i > 0; i--)
        try_every_baud(&probe, protocols[i - 1]);
    if (probe.outcome == OUTCOME_OK)
        return OUTCOME_OK;

    serial_port_close(probe.port);
    if (goes_on(&probe))
        log_error(host->log,
                  "no %s answers on %s at any baud rate: check its power and its cable, and the "
                  "port and model in reader.conf",
                  address->model != NULL ? address->model->title : "supported reader",
                  address->port);
    return OUTCOME_LINK_LOST;
}
