// The libserialport route. libserialport wants a sysfs entry and modem lines, which a pty lacks, so
// this file stands in for the C library's functions that look for those.
#undef _FORTIFY_SOURCE

#include <fcntl.h>
#include <linux/serial.h>
#include <pty.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "protocol/epcsc.h"
#include "tests/unit/harness.h"
#include "transport/tty.h"

#define STAND_IN __attribute__((visibility("default")))

static bool pty_is_uart;
static struct serial_struct uart;

static bool is_its_sysfs_entry(const char *path)
{
    return pty_is_uart && strncmp(path, "/sys/class/tty/pts/", 19) == 0;
}

STAND_IN ssize_t readlink(const char *path, char *target, size_t size)
{
    if (is_its_sysfs_entry(path))
        return snprintf(target, size, "../../devices/platform/serial8250/tty/ttyS0");
    return readlinkat(AT_FDCWD, path, target, size);
}

STAND_IN int lstat(const char *path, struct stat *file)
{
    return fstatat(AT_FDCWD, is_its_sysfs_entry(path) ? "/proc/self" : path, file,
                   AT_SYMLINK_NOFOLLOW);
}

// What lstat() compiled to before glibc 2.33.
int __lxstat(int version, const char *path, struct stat *file);
STAND_IN int __lxstat(int version, const char *path, struct stat *file)
{
    (void)version;
    return lstat(path, file);
}

STAND_IN int ioctl(int fd, unsigned long request, ...)
{
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (pty_is_uart && request == TIOCMGET)
        *(int *)argument = 0;
    if (pty_is_uart && request == TIOCGSERIAL)
        *(struct serial_struct *)argument = uart;
    if (pty_is_uart && request == TIOCSSERIAL)
        uart = *(struct serial_struct *)argument;
    if (pty_is_uart && (request == TIOCMGET || request == TIOCMBIS || request == TIOCMBIC ||
                        request == TIOCGSERIAL))
        return 0;
    return (int)syscall(SYS_ioctl, fd, request, argument);
}

static int open_line(bool as_uart, char *name)
{
    int reader_end = -1;
    int host_end = -1;
    pty_is_uart = as_uart;
    ck_assert_int_eq(openpty(&reader_end, &host_end, name, NULL, NULL), 0);
    close(host_end);
    return reader_end;
}

START_TEST(takes_the_route_that_fits)
{
    char name[64];
    open_line(_i, name);
    struct tty tty;
    ck_assert_int_eq(tty_open(&tty, name), 0);
    ck_assert((tty.hardware != NULL) == (bool)_i);
    ck_assert((bool)(uart.flags & (int)ASYNC_LOW_LATENCY) == (bool)_i);
    ck_assert(tty_configure(&tty, (struct line_settings){.baud = 57600, .two_stop_bits = true}));

    struct termios termios;
    tcgetattr(tty.fd, &termios);
    ck_assert_uint_eq(cfgetospeed(&termios), B57600);
    ck_assert_uint_eq(termios.c_cflag & (CSIZE | CSTOPB | PARENB | CRTSCTS), CS8 | CSTOPB);
    // Only libserialport can set a rate that termios has no name for.
    ck_assert(tty_configure(&tty, (struct line_settings){.baud = 256000}) == (bool)_i);
    tty_close(&tty);
}
END_TEST

START_TEST(carries_every_byte_and_tells_silence_from_a_hang_up)
{
    char name[64];
    int reader_end = open_line(_i, name);
    struct serial_port *port = NULL;
    ck_assert_int_eq(serial_port_open(name, test_log(), &port), OUTCOME_OK);
    ck_assert(serial_port_configure(port, (struct line_settings){.baud = 115200}));

    uint8_t all[256];
    for (size_t i = 0; i < sizeof all; i++)
        all[i] = (uint8_t)i;
    struct buffer packet = LOCAL_BUFFER(EPCSC_MAX_PACKET);
    epcsc_put_packet(&packet, NO_BYTES, bytes_of(all, sizeof all));
    struct bytes content;
    ck_assert_int_eq(serial_port_read(port, epcsc_scan, DEADLINE_NOW, &content), SERIAL_SILENCE);
    ck_assert_int_eq(write(reader_end, packet.data, packet.size), (ssize_t)packet.size);
    ck_assert_int_eq(serial_port_read(port, epcsc_scan, DEADLINE_NEVER, &content), SERIAL_FRAME);
    ck_assert(bytes_equal(content, bytes_of(all, sizeof all)));

    uint8_t echoed[sizeof all];
    ck_assert(serial_port_write(port, bytes_of(all, sizeof all)));
    for (size_t count = 0; count < sizeof echoed; count++)
        ck_assert_int_eq(read(reader_end, &echoed[count], 1), 1);
    ck_assert_mem_eq(echoed, all, sizeof all);

    close(reader_end);
    ck_assert_int_eq(serial_port_read(port, epcsc_scan, DEADLINE_NEVER, &content), SERIAL_GONE);
    serial_port_close(port);
}
END_TEST

void add_uart_tests(TCase *tests)
{
    tcase_set_tags(tests, "tty");
    tcase_add_loop_test(tests, takes_the_route_that_fits, 0, 2);
    tcase_add_loop_test(tests, carries_every_byte_and_tells_silence_from_a_hang_up, 0, 2);
}
