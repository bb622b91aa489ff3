#include "transport/tty.h"

#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <stdlib.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>
#ifdef __linux__
#include <linux/serial.h>
#include <sys/ioctl.h>
#endif

// Without low latency, a USB adapter holds the end of each reply back, an FTDI one for 16 ms. With
// a speed flag of setserial(8), 38400 baud stands for another rate.
static void set_uart_flags(int fd)
{
#ifdef __linux__
    struct serial_struct serial;
    if (ioctl(fd, TIOCGSERIAL, &serial) != 0)
        return;
    serial.flags = (serial.flags & ~(int)ASYNC_SPD_MASK) | (int)ASYNC_LOW_LATENCY;
    ioctl(fd, TIOCSSERIAL, &serial);
#else
    (void)fd;
#endif
}

// Two hosts on one line would take each other's replies. A port that has no locks is used anyway.
static bool take_lock(int fd)
{
    return flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

// Returns 0, or an errno value if libserialport does not take the device.
static int open_with_libserialport(struct tty *tty, const char *device)
{
    struct sp_port *port = NULL;
    if (sp_get_port_by_name(device, &port) != SP_OK)
        return ENODEV;
    bool opened = sp_open(port, SP_MODE_READ_WRITE) == SP_OK;
    int error = sp_last_error_code() == EWOULDBLOCK ? EWOULDBLOCK : EIO;
    int fd = -1;
    sp_get_port_handle(port, &fd);
    if (opened) {
        fcntl(fd, F_SETFD, FD_CLOEXEC);
        tty->hardware = port;
        return 0;
    }
    // 0.1.2 leaves a locked port open, and sp_close() would end the owner's exclusive mode.
    if (fd >= 0)
        close(fd);
    sp_free_port(port);
    return error;
}

// sp_open() changes the line, which all who have the port open share, so a lock must come first.
// libserialport 0.1.1 takes none, and opens under ours. 0.1.2 begins by taking the same lock on a
// descriptor of its own, so ours has to make way.
static int lock_and_open_hardware(struct tty *tty, const char *device)
{
    if (!take_lock(tty->fd))
        return EWOULDBLOCK;
    if (open_with_libserialport(tty, device) != EWOULDBLOCK)
        return 0;
    flock(tty->fd, LOCK_UN);
    return open_with_libserialport(tty, device) == 0 || take_lock(tty->fd) ? 0 : EWOULDBLOCK;
}

int tty_open(struct tty *tty, const char *path)
{
    *tty = (struct tty){.fd = -1};
    char *device = realpath(path, NULL);
    if (device == NULL)
        return errno;
    tty->fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    int error = tty->fd < 0 ? errno : 0;
    if (error == 0)
        error = isatty(tty->fd) ? lock_and_open_hardware(tty, device) : ENOTTY;
    free(device);
    if (error != 0) {
        tty_close(tty);
        return error;
    }
    set_uart_flags(tty->fd);
    // An earlier program may have suspended the output, with a command still in it.
    tcflush(tty->fd, TCOFLUSH);
    tcflow(tty->fd, TCOON);
    return 0;
}

void tty_close(struct tty *tty)
{
    if (tty->hardware != NULL) {
        sp_close(tty->hardware);
        sp_free_port(tty->hardware);
    }
    if (tty->fd >= 0)
        close(tty->fd);
}

static speed_t termios_speed(unsigned baud)
{
    static const struct {
        unsigned baud;
        speed_t speed;
    } speeds[] = {
        {110, B110},       {300, B300},     {600, B600},       {1200, B1200},
        {2400, B2400},     {4800, B4800},   {9600, B9600},     {19200, B19200},
        {38400, B38400},   {57600, B57600}, {115200, B115200}, {230400, B230400},
#ifdef B460800
        {460800, B460800},
#endif
    };
    for (size_t i = 0; i < COUNT_OF(speeds); i++)
        if (speeds[i].baud == baud)
            return speeds[i].speed;
    return B0;
}

// Every flag is set, and none kept. libserialport is of no use for that: both 0.1.1 and 0.1.2 clear
// RTS/CTS in the wrong field, and leave VMIN at 0, with which an idle line reads like a hang-up.
static bool make_raw(int fd, speed_t speed, bool two_stop_bits)
{
    struct termios termios;
    if (tcgetattr(fd, &termios) != 0)
        return false;
    termios.c_iflag = termios.c_oflag = termios.c_lflag = 0;
    termios.c_cflag = (tcflag_t)(CS8 | CLOCAL | CREAD | (two_stop_bits ? CSTOPB : 0));
    termios.c_cc[VMIN] = 1;
    termios.c_cc[VTIME] = 0;
    return cfsetspeed(&termios, speed) == 0 && tcsetattr(fd, TCSANOW, &termios) == 0;
}

static bool configure_with_libserialport(const struct tty *tty, struct line_settings settings)
{
    static const enum sp_parity parities[] = {
        [PARITY_NONE] = SP_PARITY_NONE,   [PARITY_ODD] = SP_PARITY_ODD,
        [PARITY_EVEN] = SP_PARITY_EVEN,   [PARITY_MARK] = SP_PARITY_MARK,
        [PARITY_SPACE] = SP_PARITY_SPACE,
    };
    // Any rate will do until libserialport sets one that termios has no name for, but B0 hangs up.
    speed_t speed = termios_speed(settings.baud);
    return make_raw(tty->fd, speed != B0 ? speed : B9600, settings.two_stop_bits) &&
           sp_set_parity(tty->hardware, parities[settings.parity]) == SP_OK &&
           sp_set_baudrate(tty->hardware, (int)settings.baud) == SP_OK;
}

static bool configure_with_termios(int fd, struct line_settings settings)
{
    speed_t speed = termios_speed(settings.baud);
    // A pty has no parity to set.
    return speed != B0 && settings.parity == PARITY_NONE &&
           make_raw(fd, speed, settings.two_stop_bits);
}

bool tty_configure(struct tty *tty, struct line_settings settings)
{
    bool configured = tty->hardware != NULL ? configure_with_libserialport(tty, settings)
                                            : configure_with_termios(tty->fd, settings);
    tcflush(tty->fd, TCIFLUSH);
    return configured;
}
