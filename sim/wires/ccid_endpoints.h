// What SpringCard's CCID over serial and over TCP have in common: control requests, bulk messages
// and notifications, each behind the byte of its endpoint.
#pragma once

#include "protocol/ccid_serial.h"
#include "sim/wires/ccid_port.h"

struct ccid_endpoints {
    // Set by the wire. `fault` may be NULL.
    void (*send)(void *context, uint8_t endpoint, struct bytes message, const struct fault *fault);
    void *context;
    // Over TCP, Start needs no option for notifications, and descriptor 2 holds all the others.
    bool is_on_network;

    struct ccid_port port;
    bool started;
    bool notifies;
};

void ccid_endpoints_init(struct ccid_endpoints *endpoints, struct sim_reader *reader);
// As after the request Stop. The endpoints stay usable, and need no other clean-up.
void ccid_endpoints_stop(struct ccid_endpoints *endpoints);
// `content` is the endpoint's byte and then the message.
void ccid_endpoints_receive(struct ccid_endpoints *endpoints, struct bytes content);
void ccid_endpoints_complain(struct ccid_endpoints *endpoints, enum ccid_serial_status status);
