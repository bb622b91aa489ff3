// Couplers on the network, by their DEVICENAME in reader.conf.
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "protocol/ccid_tcp.h"
#include "readers/bus/bus.h"
#include "support/text.h"
#include "transport/tcp_ccid.h"

#define PREFIX "tcp:"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

static bool is_network_name(const char *name)
{
    return strncasecmp(name, PREFIX, strlen(PREFIX)) == 0;
}

// An IPv6 address stands in brackets, and may name its interface after a percent sign.
static bool split(const char *name, struct tcp_address *tcp)
{
    const char *host = name + strlen(PREFIX);
    bool has_brackets = host[0] == '[';
    host += has_brackets;
    size_t length =
        has_brackets ? strspn(host, NAME_CHARACTERS ":%") : strspn(host, NAME_CHARACTERS);
    const char *rest = host + length;
    if (length == 0 || length >= sizeof tcp->host || (has_brackets && *rest++ != ']'))
        return false;
    snprintf(tcp->host, sizeof tcp->host, "%.*s", (int)length, host);
    tcp->port = CCID_TCP_PORT;
    return *rest == '\0' || (*rest == ':' && text_to_number(rest + 1, 1, UINT16_MAX, &tcp->port));
}

// NOLINTNEXTLINE(readability-non-const-parameter): other buses cut the name up
static bool parse(char *name, struct coupler_address *address, struct log *log)
{
    if (strlen(name) < sizeof address->port && split(name, &(struct tcp_address){0})) {
        memcpy(address->port, name, strlen(name) + 1);
        return true;
    }
    log_error(log, "this is no network address: write tcp:HOST or tcp:HOST:PORT, of at most 255 "
                   "bytes and with a port from 1 to 65535; an IPv6 address goes in brackets, and "
                   "the whole name then in quotes");
    return false;
}

static enum outcome open_link(struct coupler_address *address, const struct link_owner *owner,
                              struct link **opened)
{
    struct tcp_address tcp;
    struct link *link = NULL;
    split(address->port, &tcp);
    enum outcome outcome = tcp_ccid_open(owner, &tcp, &link);
    if (outcome != OUTCOME_OK)
        return outcome;

    // Another coupler may have taken the address, so the model is not kept from last time.
    struct link_identity *identity = &link->identity;
    const struct model *model = model_on_network(identity);
    if (model == NULL) {
        log_error(owner->log,
                  "\"%s %s\" (%04X:%04X) is no coupler that this driver knows, so the guard could "
                  "not protect it: check the address, or report the model",
                  identity->vendor, identity->product, identity->vendor_id, identity->product_id);
        link->ops->close(link);
        return OUTCOME_LINK_LOST;
    }
    memcpy(identity->port, address->port, sizeof identity->port);
    address->model = model;
    *opened = link;
    return OUTCOME_OK;
}

const struct bus network_bus = {
    .first_retry_ms = 0, // as SpringCard's own driver does
    .longest_retry_ms = 5000,
    .silence_remedy = "the coupler has not answered yet: check its power, its cable, and its "
                      "address in reader.conf",
    .trusts_slots_setting = true,
    .late_slots_remedy = "set `slots` to that number for this reader in ifd-coupler.conf",
    .recognises = is_network_name,
    .parse = parse,
    .open = open_link,
};

bool network_names_are_equal(const char *left, const char *right)
{
    struct tcp_address first;
    struct tcp_address second;
    return is_network_name(left) && is_network_name(right) && split(left, &first) &&
           split(right, &second) && strcasecmp(first.host, second.host) == 0 &&
           first.port == second.port;
}
