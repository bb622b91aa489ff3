// The names that pcscd opens a reader by:
//     usb:VVVV/PPPP[:libudev:INTERFACE:/dev/bus/usb/BBB/DDD]
//     usb:VVVV/PPPP:libusb-1.0:BUS:DEVICE:INTERFACE
//     the name in Info.plist, on macOS
//     tcp:HOST[:PORT]
//     PORT[:MODEL[:BAUD]]
//     the reader's name in Info.plist, on macOS
#pragma once

#include "readers/bus/bus.h"

// Logs what is wrong with a name that it refuses.
bool device_name_parse(const char *name, struct coupler_address *address, struct log *log);
