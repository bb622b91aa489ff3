// The driver's file descriptors, which stand for pipes, ports, sockets and USB devices.
#pragma once

#include <glib.h>

#include "tests/lockstep/scheduler.h"

struct descriptor {
    int fd;
    bool is_open;
    GByteArray *input;
    bool has_hung_up;
    // Each of these may be NULL. The first is in place of a look at `input`.
    bool (*is_ready)(const struct descriptor *descriptor);
    void (*write)(struct descriptor *descriptor, const void *data, size_t size);
    void (*close)(struct descriptor *descriptor);
    void *context;
    int64_t writable_at;
    int error; // of a socket's connection
};

struct descriptor *descriptor_new(void);
// NULL for a real one.
struct descriptor *descriptor_of(int fd);
void descriptor_close(struct descriptor *descriptor);
unsigned descriptors_open(void);
