#include "sim/wires/pty.h"

// The kernel's termios holds any baud rate, as a number. The C library's header clashes with it.
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "sim/core/reader.h"

#ifndef TCGETS2 // PowerPC has the rates in its plain termios
#define TCGETS2 TCGETS
#define TCSETS2 TCSETS
#define termios2 termios
#endif

enum {
    // A longer frame travels in pieces, so that the other end sees it arrive bit by bit.
    PIECE_SIZE = 512,
    BACKLOG_LIFE_US = 5 * G_USEC_PER_SEC,
};

static bool host_has_our_baud(const struct pty *pty)
{
    struct termios2 line;
    return ioctl(pty->host_end, TCGETS2, &line) == 0 && line.c_ospeed == pty->baud;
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
static void drop_unread_backlog(struct pty *pty)
{
    if (g_get_monotonic_time() - pty->backlog_moved_at > BACKLOG_LIFE_US)
        g_byte_array_set_size(pty->backlog, 0);
}

static void write_backlog(struct pty *pty)
{
    ssize_t count = write(pty->reader_end, pty->backlog->data, pty->backlog->len);
    if (count <= 0)
        return;
    g_byte_array_remove_range(pty->backlog, 0, (guint)count);
    pty->backlog_moved_at = g_get_monotonic_time();
}

static gboolean resume_backlog(int fd, GIOCondition condition, void *context)
{
    (void)fd;
    (void)condition;
    struct pty *pty = context;
    drop_unread_backlog(pty);
    write_backlog(pty);
    if (pty->backlog->len > 0)
        return G_SOURCE_CONTINUE;
    pty->backlog_watch = 0;
    return G_SOURCE_REMOVE;
}

static void reach_host(void *context, unsigned tag, struct bytes bytes)
{
    (void)tag;
    struct pty *pty = context;
    drop_unread_backlog(pty);
    g_byte_array_append(pty->backlog, bytes.data, (guint)bytes.size);
    write_backlog(pty);
    if (pty->backlog->len > 0 && pty->backlog_watch == 0)
        pty->backlog_watch = g_unix_fd_add(pty->reader_end, G_IO_OUT, resume_backlog, pty);
}

static gboolean take_input(int fd, GIOCondition condition, void *context)
{
    (void)condition;
    struct pty *pty = context;
    uint8_t input[PIECE_SIZE];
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

static bool open_host_end(struct pty *pty, const char *link_path, GError **error)
{
    char name[64];
    // Not by its name, as umockdev takes over the ioctls of whatever is opened in /dev.
    if (unlockpt(pty->reader_end) == 0 && ptsname_r(pty->reader_end, name, sizeof name) == 0)
        pty->host_end = ioctl(pty->reader_end, TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (pty->host_end < 0)
        return fail(error, "a pty has no name: is /dev/pts mounted?");
    struct termios2 line;
    ioctl(pty->host_end, TCGETS2, &line);
    line.c_iflag = line.c_oflag = line.c_lflag = 0;
    ioctl(pty->host_end, TCSETS2, &line);
    return make_link(name, link_path, error);
}

bool pty_open(struct pty *pty, const char *link_path, GError **error)
{
    pty->host_end = -1;
    pty->reader_end = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (pty->reader_end < 0)
        return fail(error, "cannot make a pty: %s", g_strerror(errno));
    if (!open_host_end(pty, link_path, error)) {
        close(pty->reader_end);
        if (pty->host_end >= 0)
            close(pty->host_end);
        return false;
    }
    pty->to_reader = (struct delay_line){reach_reader, .context = pty};
    pty->to_host = (struct delay_line){reach_host, .context = pty};
    pty->backlog = g_byte_array_new();
    pty->link_path = g_strdup(link_path);
    pty->watch = g_unix_fd_add(pty->reader_end, G_IO_IN, take_input, pty);
    return true;
}

void pty_close(struct pty *pty)
{
    g_source_remove(pty->watch);
    delay_line_clear(&pty->to_reader);
    delay_line_clear(&pty->to_host);
    g_clear_handle_id(&pty->backlog_watch, g_source_remove);
    g_byte_array_unref(pty->backlog);
    unlink(pty->link_path);
    g_free(pty->link_path);
    close(pty->host_end);
    close(pty->reader_end);
}

static void send_in_pieces(struct pty *pty, struct bytes rest)
{
    for (; rest.size > 0; rest = bytes_after(rest, PIECE_SIZE)) {
        struct bytes piece = bytes_first(rest, PIECE_SIZE);
        delay_line_send(&pty->to_host, 0, piece, wire_time(pty, piece.size));
    }
}

void pty_send(struct pty *pty, struct bytes frame, const struct fault *fault)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    g_byte_array_append(bytes, frame.data, (guint)frame.size);
    unsigned copies = fault != NULL ? fault_mangle(fault, bytes) : 1;
    for (unsigned i = 0; i < copies && host_has_our_baud(pty); i++)
        send_in_pieces(pty, bytes_of(bytes->data, bytes->len));
}

char *pty_device_name(const struct sim_reader *reader)
{
    return g_strdup_printf("%s:%s:%u", reader->link_path, reader->model->name, reader->baud);
}
