// Opening and configuring a terminal device: through libserialport, or through termios for what
// libserialport does not take, such as a pty.
#pragma once

#include "transport/serial_port.h"

struct tty {
    int fd;                   // does not block
    struct sp_port *hardware; // NULL on the termios route
};

// Returns 0 or an errno value. A port that another host has locked is left as it is.
int tty_open(struct tty *tty, const char *path);
void tty_close(struct tty *tty);
// Also drops what the kernel holds of input.
bool tty_configure(struct tty *tty, struct line_settings settings);
