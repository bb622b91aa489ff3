// Both routes to a port. tests/e2e/support/fake_uart.c makes a pty fit for libserialport's.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <pty.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "protocol/ccid_serial.h"
#include "protocol/epcsc.h"
#include "tests/unit/harness.h"
#include "transport/tty.h"

static int open_line(bool as_uart, char *name)
{
    int reader_end = -1;
    int host_end = -1;
    ck_assert_int_eq(as_uart ? setenv("FAKE_UART", "1", true) : unsetenv("FAKE_UART"), 0);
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
    struct serial_struct uart = {0};
    ioctl(tty.fd, TIOCGSERIAL, &uart);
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

// What the line is like once the driver has set it, if each flag was on before, or each was off.
static struct termios line_after(bool as_uart, tcflag_t flags)
{
    char name[64];
    open_line(as_uart, name);
    int earlier = open(name, O_RDWR | O_NOCTTY);
    struct termios termios;
    tcgetattr(earlier, &termios);
    termios.c_iflag = termios.c_oflag = termios.c_lflag = flags;
    // A pty takes no other word size, and no parity.
    termios.c_cflag = (flags & ~(tcflag_t)(PARENB | CBAUD | CIBAUD)) & (0xFFFF | CMSPAR | CRTSCTS);
    termios.c_cflag |= CS8 | CREAD | B1200;
    termios.c_cc[VMIN] = termios.c_cc[VTIME] = (cc_t)flags;
    ck_assert_int_eq(tcsetattr(earlier, TCSANOW, &termios), 0);
    ck_assert_int_eq(tcflow(earlier, TCOOFF), 0);

    struct tty tty;
    ck_assert_int_eq(tty_open(&tty, name), 0);
    ck_assert(tty_configure(&tty, (struct line_settings){.baud = 38400}));
    ck_assert_int_eq(write(tty.fd, "", 1), 1);
    tcgetattr(tty.fd, &termios);
    tty_close(&tty);
    return termios;
}

START_TEST(sets_the_whole_line_whatever_was_there)
{
    struct termios after_on = line_after(_i, ~(tcflag_t)0);
    struct termios after_off = line_after(_i, 0);
    ck_assert_uint_eq(after_on.c_iflag, after_off.c_iflag);
    ck_assert_uint_eq(after_on.c_oflag, after_off.c_oflag);
    ck_assert_uint_eq(after_on.c_cflag, after_off.c_cflag);
    ck_assert_uint_eq(after_on.c_lflag, after_off.c_lflag);
    ck_assert(after_on.c_cc[VMIN] == 1 && after_on.c_cc[VTIME] == 0);
}
END_TEST

// setserial(8): with spd_cust and its like, a UART that is set to 38400 baud runs at another rate.
START_TEST(takes_back_a_substitute_for_38400_baud)
{
    char name[64];
    open_line(true, name);
    int earlier = open(name, O_RDWR | O_NOCTTY);
    struct serial_struct uart = {.flags = (int)ASYNC_SPD_CUST};
    ck_assert_int_eq(ioctl(earlier, TIOCSSERIAL, &uart), 0);
    struct tty tty;
    ck_assert_int_eq(tty_open(&tty, name), 0);
    ck_assert_int_eq(ioctl(earlier, TIOCGSERIAL, &uart), 0);
    ck_assert_int_eq(uart.flags & (int)ASYNC_SPD_MASK, 0);
    tty_close(&tty);
}
END_TEST

static unsigned count_descriptors(void)
{
    unsigned count = 0;
    DIR *folder = opendir("/proc/self/fd");
    ck_assert_ptr_nonnull(folder);
    while (readdir(folder) != NULL)
        count++;
    closedir(folder);
    return count;
}

START_TEST(holds_the_lock_until_closed_and_leaves_no_descriptor)
{
    char name[64];
    open_line(_i, name);
    int other = open(name, O_RDWR | O_NOCTTY);
    unsigned open_before = count_descriptors();
    struct tty tty;
    ck_assert_int_eq(tty_open(&tty, name), 0);
    ck_assert_int_eq(flock(other, LOCK_EX | LOCK_NB), -1);
    tty_close(&tty);
    ck_assert_int_eq(flock(other, LOCK_EX | LOCK_NB), 0);
    ck_assert_int_eq(tty_open(&tty, name), EWOULDBLOCK);
    ck_assert_uint_eq(count_descriptors(), open_before);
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

// The first header announces 4096 bytes, and a whole notification follows it.
START_TEST(a_length_over_the_limit_does_not_hold_up_the_next_frame)
{
    char name[64];
    int reader_end = open_line(false, name);
    struct serial_port *port = NULL;
    ck_assert_int_eq(serial_port_open(name, test_log(), &port), OUTCOME_OK);
    ck_assert(serial_port_configure(port, (struct line_settings){.baud = 38400}));
    ck_assert(serial_port_limit_frames(port, CCID_SERIAL_SHORT_FRAME));
    struct bytes sent = hex("CD 81 80 00 10 00 00 CD 83 50 01 00 00 00 00 00 00 00 00 03 D1");
    ck_assert_int_eq(write(reader_end, sent.data, sent.size), (ssize_t)sent.size);
    struct link link = {0};
    serial_port_attach(port, &link);
    ck_assert_int_eq(poll(link.watched, 1, -1), 1);

    struct bytes content;
    ck_assert_int_eq(serial_port_read(port, ccid_serial_scan, DEADLINE_NOW, &content),
                     SERIAL_DAMAGE);
    ck_assert_int_eq(serial_port_read(port, ccid_serial_scan, DEADLINE_NOW, &content),
                     SERIAL_FRAME);
    serial_port_close(port);
}
END_TEST

void add_uart_tests(TCase *tests)
{
    tcase_set_tags(tests, "tty");
    tcase_add_loop_test(tests, takes_the_route_that_fits, 0, 2);
    tcase_add_loop_test(tests, sets_the_whole_line_whatever_was_there, 0, 2);
    tcase_add_test(tests, takes_back_a_substitute_for_38400_baud);
    tcase_add_loop_test(tests, holds_the_lock_until_closed_and_leaves_no_descriptor, 0, 2);
    tcase_add_test(tests, a_length_over_the_limit_does_not_hold_up_the_next_frame);
    tcase_add_loop_test(tests, carries_every_byte_and_tells_silence_from_a_hang_up, 0, 2);
}
