#include "sim/files/replay_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "support/hex.h"
#include "support/text.h"
#include "support/text_file.h"

enum {
    NEWEST_VERSION = 1,
    MAX_FILE_SIZE = 1024 * 1024,
    MAX_DELAY_MS = 3600000,
};

struct parser {
    struct replay *replay;
    unsigned interface_count;
    unsigned interface;
    unsigned line_number;
};

// The next three functions give what is wrong with the text, or NULL.

static const char *take_field(struct parser *parser, char *text)
{
    char *colon = strchr(text, ':');
    const char *value = colon != NULL ? text_trim(colon + 1) : "";
    const char *key = text_trim(g_strdelimit(text, ":", '\0'));
    if (g_ascii_strcasecmp(key, "version") == 0)
        return text_to_number(value, 1, NEWEST_VERSION, &(unsigned){0})
                   ? NULL
                   : "this coupler-sim reads only version 1";
    if (g_ascii_strcasecmp(key, "interface") == 0)
        return text_to_number(value, 0, parser->interface_count - 1, &parser->interface)
                   ? NULL
                   : "the reader has no such interface; the first is 0";
    return "a line starts with >, <, !, \"interface:\" or \"version:\"";
}

// Cuts a delay such as "(17.8 ms)" off the end.
static const char *take_delay(char *text, unsigned *delay_ms)
{
    char *bracket = strchr(text, '(');
    if (bracket == NULL)
        return NULL;
    *bracket = '\0';
    char *unit = NULL;
    double ms = g_ascii_strtod(g_strdelimit(bracket + 1, ",", '.'), &unit);
    if (unit == bracket + 1 || !(ms >= 0 && ms <= MAX_DELAY_MS) ||
        g_ascii_strcasecmp(text_trim(unit), "ms)") != 0)
        return "write a delay of up to an hour as (17.8 ms)";
    *delay_ms = (unsigned)(ms + 0.5);
    return NULL;
}

static const char *take_message(struct parser *parser, char *text)
{
    struct replay_line line = {.number = parser->line_number, .direction = text[0]};
    const char *problem = take_delay(text, &line.delay_ms);
    if (problem != NULL)
        return problem;
    char *hex = text_trim(text + 1);
    line.takes_any_rest = line.direction == '>' && g_str_has_suffix(hex, "...");
    if (line.takes_any_rest)
        hex[strlen(hex) - strlen("...")] = '\0';

    size_t capacity = strlen(hex) / 2 + 1;
    g_autofree uint8_t *storage = g_malloc(capacity);
    struct buffer message = buffer_on(storage, capacity);
    if (!hex_parse(hex, &message))
        return "a message is bytes in hex";
    if (line.direction == '!' && (message.size < 2 || storage[0] != CCID_NOTIFY_SLOT_CHANGE))
        return "a notification is 50 and the slots' bits";
    if (line.direction != '!' && message.size < CCID_HEADER_SIZE)
        return "a CCID message has a header of 10 bytes";

    line.message = g_bytes_new(storage, message.size);
    g_queue_push_tail(&parser->replay->tracks[parser->interface].lines,
                      g_memdup2(&line, sizeof line));
    return NULL;
}

static bool parse(struct parser *parser, char *text, GError **error)
{
    bool has_message = false;
    for (char *line = NULL; (line = text_take_line(&text)) != NULL;) {
        parser->line_number++;
        line = text_trim(g_strdelimit(line, "#", '\0'));
        if (line[0] == '\0')
            continue;
        bool is_message = strchr("><!", line[0]) != NULL;
        const char *problem = is_message ? take_message(parser, line) : take_field(parser, line);
        if (problem != NULL)
            return fail(error, "%s:%u: %s", parser->replay->path, parser->line_number, problem);
        has_message |= is_message;
    }
    return has_message || fail(error, "%s holds no message", parser->replay->path);
}

struct replay *replay_file_load(const char *path, unsigned interface_count, GError **error)
{
    size_t size = 0;
    g_autofree uint8_t *raw = file_read(path, MAX_FILE_SIZE, &size);
    if (raw == NULL) {
        fail(error, "cannot read %s: %s", path,
             errno == EFBIG ? "it is over 1 MiB" : g_strerror(errno));
        return NULL;
    }
    g_autofree char *text = text_file_decode(bytes_of(raw, size));
    struct parser parser = {g_new0(struct replay, 1), .interface_count = interface_count};
    parser.replay->path = g_strdup(path);
    if (text != NULL ? parse(&parser, text, error) : fail(error, "%s is not text", path))
        return parser.replay;
    replay_free(parser.replay);
    return NULL;
}
