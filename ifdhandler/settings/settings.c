#include "ifdhandler/settings/settings.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "ifdhandler/settings/setting_keys.h"
#include "readers/bus/bus.h"
#include "support/text.h"
#include "support/text_file.h"

enum {
    MAX_FILE_SIZE = 64 * 1024,
    MAX_LINE_LENGTH = 190,
    MAX_COMPLAINTS = 20,
};

// From the widest to the narrowest.
enum scope {
    SCOPE_DEFAULT,
    SCOPE_MODEL,
    SCOPE_READER,
    SCOPE_NOBODY,
};

struct setting {
    enum scope scope;
    char *subject; // a model's name, a serial number or a port
    const struct setting_key *key;
    char *value;
};

struct parser {
    struct settings *settings;
    const char *path;
    struct log *log;
    unsigned line;
    unsigned complaints;
    enum scope scope;
    const char *subject;
};

static void complain(struct parser *parser, const char *problem, const char *allowed)
{
    if (++parser->complaints <= MAX_COMPLAINTS)
        log_error(parser->log, "%s:%u: %s; allowed: %s", parser->path, parser->line, problem,
                  allowed);
    else if (parser->complaints == MAX_COMPLAINTS + 1)
        log_error(parser->log, "%s: more lines are bad; is this the right file?", parser->path);
}

static char *without_quotes(char *text)
{
    size_t length = strlen(text);
    if (length < 2 || (text[0] != '"' && text[0] != '\'') || text[length - 1] != text[0])
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

static void parse_section(struct parser *parser, char *line)
{
    char *end = strrchr(line, ']');
    bool is_closed = end != NULL && end[1] == '\0';
    if (is_closed)
        *end = '\0';
    char *kind = text_trim(line + 1);
    char *subject = kind + strcspn(kind, " \t");
    if (*subject != '\0')
        *subject++ = '\0';
    parser->subject = without_quotes(text_trim(subject));
    bool has_subject = parser->subject[0] != '\0';

    parser->scope = SCOPE_NOBODY;
    if (is_closed && !has_subject && strcasecmp(kind, "default") == 0) {
        parser->scope = SCOPE_DEFAULT;
    } else if (is_closed && has_subject && strcasecmp(kind, "reader") == 0) {
        parser->scope = SCOPE_READER;
    } else if (!is_closed || strcasecmp(kind, "model") != 0) {
        complain(parser, "unknown section, whose settings are skipped",
                 "[default], [model NAME], [reader SERIAL-OR-PORT]");
    } else if (model_named(parser->subject) != NULL) {
        parser->scope = SCOPE_MODEL;
    } else {
        char names[768] = "";
        for (size_t i = 0; model_at(i) != NULL; i++)
            if (model_named(model_at(i)->name) == model_at(i))
                text_add_to_list(names, sizeof names, model_at(i)->name);
        complain(parser, "unknown model, whose settings are skipped", names);
    }
}

static void keep(struct parser *parser, const struct setting_key *key, const char *value)
{
    struct settings *settings = parser->settings;
    struct setting setting = {parser->scope, strdup(parser->subject), key, strdup(value)};
    struct setting *grown = realloc(settings->entries, (settings->count + 1) * sizeof *grown);
    if (grown != NULL)
        settings->entries = grown;
    if (grown != NULL && setting.subject != NULL && setting.value != NULL) {
        settings->entries[settings->count++] = setting;
        return;
    }
    log_error(parser->log, "%s:%u: out of memory", parser->path, parser->line);
    free(setting.subject);
    free(setting.value);
}

// Neither a value nor an unknown key is ever logged: either could be a misplaced PIN.
// False if the line is not "KEY = VALUE" or "KEY: VALUE".
static bool parse_pair(struct parser *parser, char *line)
{
    char *separator = strpbrk(line, "=:");
    if (separator == NULL || strlen(line) > MAX_LINE_LENGTH)
        return false;
    *separator = '\0';
    const struct setting_key *key = setting_key_named(text_trim(line));
    if (key == NULL) {
        char names[256];
        setting_key_list(names, sizeof names);
        complain(parser, "unknown setting", names);
        return true;
    }

    const char *value = without_quotes(text_trim(separator + 1));
    if (!key->apply(&(struct options){0}, value)) {
        char problem[64];
        snprintf(problem, sizeof problem, "bad value for `%s`", key->name);
        complain(parser, problem, key->allowed);
    }
    // A bad value is kept too, as a bad value can still take back what a wider section allowed.
    keep(parser, key, value);
    return true;
}

static void cut_comment(char *line)
{
    for (char *at = line; *at != '\0'; at++) {
        if ((*at == '#' || *at == ';') && (at == line || strchr(" \t]", at[-1]) != NULL)) {
            *at = '\0';
            return;
        }
    }
}

// Lines that were pasted from a web page have no-break spaces.
static void blank_no_break_spaces(char *text)
{
    while ((text = strstr(text, "\xC2\xA0")) != NULL)
        memset(text, ' ', 2);
}

void settings_parse(struct settings *settings, char *text, const char *path, struct log *log)
{
    *settings = (struct settings){0};
    struct parser parser = {settings, path, log, .scope = SCOPE_DEFAULT, .subject = ""};
    blank_no_break_spaces(text);
    for (char *line = NULL; (line = text_take_line(&text)) != NULL;) {
        parser.line++;
        if (strncmp(line, "\xEF\xBB\xBF", 3) == 0) // a byte-order mark, where files were joined
            line += 3;
        cut_comment(line);
        line = text_trim(line);
        if (line[0] == '[') {
            parse_section(&parser, line);
        } else if (line[0] != '\0' && !parse_pair(&parser, line)) {
            complain(&parser, "not a setting",
                     "KEY = VALUE in up to 190 bytes, [SECTION], # COMMENT");
            // "escape none" must not leave a wider section's `escape = all` in force.
            line[strcspn(line, " \t=")] = '\0';
            if (setting_key_named(line) != NULL)
                keep(&parser, setting_key_named(line), "");
        }
    }
}

const char *settings_path(void)
{
    const char *named = getenv("IFD_COUPLER_CONF");
    return named != NULL && named[0] != '\0' ? named : SYSCONFDIR "/ifd-coupler.conf";
}

void settings_load(struct settings *settings, const char *path, struct log *log)
{
    *settings = (struct settings){0};
    size_t size = 0;
    uint8_t *raw = file_read(path, MAX_FILE_SIZE, &size);
    if (raw == NULL) {
        if (errno == EFBIG)
            log_error(log, "%s is over 64 KiB, so the defaults apply: shorten it", path);
        else if (errno != ENOENT || strcmp(path, SYSCONFDIR "/ifd-coupler.conf") != 0)
            log_error(log, "cannot read %s: %s; the defaults apply until pcscd can read it", path,
                      strerror(errno));
        return;
    }

    char *text = text_file_decode(bytes_of(raw, size));
    if (text != NULL) {
        size_t length = strlen(text);
        settings_parse(settings, text, path, log);
        wipe(text, length);
    } else {
        log_error(log, "%s is not text, so the defaults apply: save it as UTF-8", path);
    }
    wipe(raw, size);
    free(raw);
    free(text);
}

void settings_free(struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++) {
        wipe(settings->entries[i].value, strlen(settings->entries[i].value));
        free(settings->entries[i].value);
        free(settings->entries[i].subject);
    }
    free(settings->entries);
    *settings = (struct settings){0};
}

// A port often has several names, such as /dev/ttyUSB0 and a link in /dev/serial/by-id.
static bool is_same_port(const char *left, const char *right)
{
    struct stat left_file;
    struct stat right_file;
    return strcmp(left, right) == 0 || network_names_are_equal(left, right) ||
           (left[0] == '/' && right[0] == '/' && stat(left, &left_file) == 0 &&
            stat(right, &right_file) == 0 && left_file.st_dev == right_file.st_dev &&
            left_file.st_ino == right_file.st_ino);
}

static bool concerns(const struct setting *setting, const struct model *model,
                     const struct link_identity *identity)
{
    if (setting->scope == SCOPE_MODEL)
        return model != NULL && strcasecmp(setting->subject, model->name) == 0;
    if (setting->scope == SCOPE_READER)
        return strcasecmp(setting->subject, identity->serial_number) == 0 ||
               is_same_port(setting->subject, identity->port);
    return true;
}

struct options settings_for(const struct settings *settings, const struct model *model,
                            const struct link_identity *identity)
{
    struct options options = default_options;
    for (enum scope scope = SCOPE_DEFAULT; scope < SCOPE_NOBODY; scope++)
        for (size_t i = 0; i < settings->count; i++)
            if (settings->entries[i].scope == scope &&
                concerns(&settings->entries[i], model, identity))
                settings->entries[i].key->apply(&options, settings->entries[i].value);
    return options;
}

bool settings_may_claim(const struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = &settings->entries[i];
        struct options options = {.ignore = true};
        if (setting->scope != SCOPE_DEFAULT && setting->key->apply(&options, setting->value) &&
            !options.ignore)
            return true;
    }
    return false;
}
