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

// A USB adapter otherwise holds the end of each reply back, an FTDI one for 16 ms.
static void ask_for_low_latency(int fd)
{
#ifdef __linux__
    struct serial_struct serial;
    if (ioctl(fd, TIOCGSERIAL, &serial) != 0)
        return;
    serial.flags |= (int)ASYNC_LOW_LATENCY;
    ioctl(fd, TIOCSSERIAL, &serial);
#else
    (void)fd;
#endif
}

static bool open_with_libserialport(struct tty *tty, const char *device)
{
    if (sp_get_port_by_name(device, &tty->hardware) != SP_OK)
        return false;
    if (sp_open(tty->hardware, SP_MODE_READ_WRITE) == SP_OK) {
        sp_get_port_handle(tty->hardware, &tty->fd);
        fcntl(tty->fd, F_SETFD, FD_CLOEXEC);
        return true;
    }
    sp_free_port(tty->hardware);
    tty->hardware = NULL;
    return false;
}

int tty_open(struct tty *tty, const char *path)
{
    *tty = (struct tty){.fd = -1};
    char *device = realpath(path, NULL);
    if (device == NULL)
        return errno;
    if (!open_with_libserialport(tty, device))
        tty->fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    int error = tty->fd < 0 ? errno : 0;
    free(device);
    if (error != 0)
        return error;

    // Two hosts on one line would take each other's replies.
    if (!isatty(tty->fd))
        error = ENOTTY;
    else if (flock(tty->fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        error = EWOULDBLOCK;
    if (error != 0)
        tty_close(tty);
    else
        ask_for_low_latency(tty->fd);
    return error;
}

void tty_close(struct tty *tty)
{
    if (tty->hardware == NULL) {
        close(tty->fd);
        return;
    }
    sp_close(tty->hardware);
    sp_free_port(tty->hardware);
}

// libserialport leaves VMIN at 0, with which an idle line reads just like a hang-up.
static bool make_silence_distinct(int fd)
{
    struct termios termios;
    if (tcgetattr(fd, &termios) != 0)
        return false;
    termios.c_cc[VMIN] = 1;
    termios.c_cc[VTIME] = 0;
    return tcsetattr(fd, TCSANOW, &termios) == 0;
}

static bool configure_with_libserialport(const struct tty *tty, struct line_settings settings)
{
    static const enum sp_parity parities[] = {
        [PARITY_NONE] = SP_PARITY_NONE,   [PARITY_ODD] = SP_PARITY_ODD,
        [PARITY_EVEN] = SP_PARITY_EVEN,   [PARITY_MARK] = SP_PARITY_MARK,
        [PARITY_SPACE] = SP_PARITY_SPACE,
    };
    struct sp_port *port = tty->hardware;
    return make_silence_distinct(tty->fd) && sp_set_bits(port, 8) == SP_OK &&
           sp_set_parity(port, parities[settings.parity]) == SP_OK &&
           sp_set_stopbits(port, settings.two_stop_bits ? 2 : 1) == SP_OK &&
           sp_set_flowcontrol(port, SP_FLOWCONTROL_NONE) == SP_OK &&
           sp_set_baudrate(port, (int)settings.baud) == SP_OK;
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

static bool configure_with_termios(int fd, struct line_settings settings)
{
    struct termios termios;
    speed_t speed = termios_speed(settings.baud);
    // A pty has no parity to set.
    if (speed == B0 || settings.parity != PARITY_NONE || tcgetattr(fd, &termios) != 0)
        return false;
    cfmakeraw(&termios);
    termios.c_iflag &= ~(tcflag_t)(IXOFF | IXANY);
    termios.c_cflag &= ~(tcflag_t)(CSTOPB | CRTSCTS);
    termios.c_cflag |= (tcflag_t)(CLOCAL | CREAD | (settings.two_stop_bits ? CSTOPB : 0));
    return cfsetspeed(&termios, speed) == 0 && tcsetattr(fd, TCSANOW, &termios) == 0;
}

bool tty_configure(struct tty *tty, struct line_settings settings)
{
    bool configured = tty->hardware != NULL ? configure_with_libserialport(tty, settings)
                                            : configure_with_termios(tty->fd, settings);
    tcflush(tty->fd, TCIFLUSH);
    return configured;
}
