// Time, threads, the serial port and the socket, as the driver meets them under the fuzzer. Waiting
// only moves the clock and there is one thread, so time-outs cost nothing and each input repeats
// exactly.
#pragma once

#include <stdbool.h>

enum {
    // Stands for the serial port, the socket or the USB device. No real descriptor is this high.
    LINK_FD = 1 << 30
};

// While this is set, the monitor runs whenever the host's thread waits.
extern bool host_awaits_monitor;

// From here on, waiting for longer than any call can have reason to is a failure.
void start_watch(void);
// Lets the thread that the driver has started run until it has gone to sleep this many times.
void run_monitor(unsigned rounds);

// In libusb.c.
bool usb_has_events(void);
