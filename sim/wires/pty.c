#include "sim/wires/pty.h"

#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <pty.h>
#include <termios.h>
#include <unistd.h>

static bool host_has_our_baud(const struct pty *pty)
{
    static const struct {
        speed_t speed;
        unsigned baud;
    } speeds[] = {
        {B110, 110},       {B300, 300},       {B600, 600},       {B1200, 1200},   {B2400, 2400},
        {B4800, 4800},     {B9600, 9600},     {B19200, 19200},   {B38400, 38400}, {B57600, 57600},
        {B115200, 115200}, {B230400, 230400}, {B460800, 460800},
    };
    struct termios termios;
    if (tcgetattr(pty->host_end, &termios) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(speeds); i++)
        if (speeds[i].speed == cfgetospeed(&termios))
            return speeds[i].baud == pty->baud;
    return false;
}

static gint64 wire_time(const struct pty *pty, size_t size)
{
    gint64 bits_per_byte = 10;
    return pty->has_wire_time ? (gint64)size * bits_per_byte * G_USEC_PER_SEC / pty->baud : 0;
}

static void reach_reader(void *context, unsigned garbled, struct bytes bytes)
{
    struct pty *pty = context;
    pty->receive(pty->context, bytes, garbled);
}

// As on a real line, what nobody reads is lost.
static void reach_host(void *context, unsigned tag, struct bytes bytes)
{
    (void)tag;
    ssize_t ignored = write(((struct pty *)context)->reader_end, bytes.data, bytes.size);
    (void)ignored;
}

static gboolean take_input(int fd, GIOCondition condition, void *context)
{
    (void)condition;
    struct pty *pty = context;
    uint8_t input[4096];
    ssize_t count = read(fd, input, sizeof input);
    if (count > 0)
        delay_line_send(&pty->to_reader, !host_has_our_baud(pty), bytes_of(input, (size_t)count),
                        wire_time(pty, (size_t)count));
    return G_SOURCE_CONTINUE;
}

// A link that leads nowhere is what a killed simulator leaves behind.
static bool make_link(const char *target, const char *path, GError **error)
{
    if (g_file_test(path, G_FILE_TEST_IS_SYMLINK) && !g_file_test(path, G_FILE_TEST_EXISTS))
        unlink(path);
    return symlink(target, path) == 0 ||
           fail(error, "cannot make the link %s: %s", path, g_strerror(errno));
}

bool pty_open(struct pty *pty, const char *link_path, GError **error)
{
    char name[64];
    if (openpty(&pty->reader_end, &pty->host_end, NULL, NULL, NULL) != 0)
        return fail(error, "cannot make a pty: %s", g_strerror(errno));
    struct termios termios;
    tcgetattr(pty->host_end, &termios);
    cfmakeraw(&termios);
    tcsetattr(pty->host_end, TCSANOW, &termios);
    fcntl(pty->reader_end, F_SETFL, O_NONBLOCK);
    fcntl(pty->reader_end, F_SETFD, FD_CLOEXEC);
    fcntl(pty->host_end, F_SETFD, FD_CLOEXEC);

    bool named = ptsname_r(pty->reader_end, name, sizeof name) == 0 ||
                 fail(error, "a pty has no name: is /dev/pts mounted?");
    if (!named || !make_link(name, link_path, error)) {
        close(pty->reader_end);
        close(pty->host_end);
        return false;
    }
    pty->to_reader = (struct delay_line){reach_reader, .context = pty};
    pty->to_host = (struct delay_line){reach_host, .context = pty};
    pty->link_path = g_strdup(link_path);
    pty->watch = g_unix_fd_add(pty->reader_end, G_IO_IN, take_input, pty);
    return true;
}

void pty_close(struct pty *pty)
{
    g_source_remove(pty->watch);
    delay_line_clear(&pty->to_reader);
    delay_line_clear(&pty->to_host);
    unlink(pty->link_path);
    g_free(pty->link_path);
    close(pty->host_end);
    close(pty->reader_end);
}

void pty_send(struct pty *pty, struct bytes frame, const struct fault *fault)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    g_byte_array_append(bytes, frame.data, (guint)frame.size);
    unsigned copies = fault != NULL ? fault_mangle(fault, bytes) : 1;
    for (unsigned i = 0; i < copies && host_has_our_baud(pty); i++)
        delay_line_send(&pty->to_host, 0, bytes_of(bytes->data, bytes->len),
                        wire_time(pty, bytes->len));
}
