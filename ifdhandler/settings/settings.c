#include "ifdhandler/settings/settings.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "ifdhandler/settings/bad_line.h"
#include "ifdhandler/settings/setting_keys.h"
#include "readers/bus/bus.h"
#include "support/text.h"
#include "support/text_file.h"

#define USUAL_PATH SYSCONFDIR "/ifd-coupler.conf"
#define HEADINGS "[default], [model NAME], [reader SERIAL-OR-PORT]"
#define ONLY_SAFE "so the defaults apply, with no more than `escape = safe`"

enum {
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
    struct log *log; // NULL keeps the complaints back
    unsigned line;
    unsigned complaints;
    enum scope scope;
    const char *subject;
    // The section's heading is bad, or a bad line since then may have been another heading.
    bool scope_is_unsure;
};

static void complain(struct parser *parser, const char *problem, const char *allowed)
{
    if (parser->log == NULL)
        return;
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

// False if the heading is bad.
static bool parse_section(struct parser *parser, char *line)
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
        complain(parser, "unknown section, whose settings are skipped", HEADINGS);
    } else if (model_named(parser->subject) != NULL) {
        parser->scope = SCOPE_MODEL;
    } else {
        char names[768] = "";
        for (size_t i = 0; model_at(i) != NULL; i++)
            if (model_named(model_at(i)->name) == model_at(i))
                text_add_to_list(names, sizeof names, model_at(i)->name);
        complain(parser, "unknown model, whose settings are skipped", names);
    }
    parser->scope_is_unsure = parser->scope == SCOPE_NOBODY;
    return !parser->scope_is_unsure;
}

static bool is_escape(const struct setting_key *key)
{
    return key == setting_key_named("escape");
}

static void restrict_every_reader(struct settings *settings, const char *escape_value)
{
    struct options options = {.escapes = ESCAPES_ALL};
    setting_key_named("escape")->apply(&options, escape_value);
    if (options.escapes < settings->most_escapes)
        settings->most_escapes = options.escapes;
}

static void mark_as_partial(struct settings *settings)
{
    settings->is_partial = true;
    restrict_every_reader(settings, "safe");
}

static void keep(struct parser *parser, const struct setting_key *key, const char *value)
{
    struct settings *settings = parser->settings;
    if (is_escape(key) && parser->scope_is_unsure) {
        restrict_every_reader(settings, value);
        if (parser->scope != SCOPE_NOBODY || strcasecmp(value, "all") != 0)
            complain(parser, "after a bad heading, `escape` only restricts, and for every reader",
                     HEADINGS);
        return;
    }

    struct setting setting = {parser->scope, strdup(parser->subject), key, strdup(value)};
    struct setting *grown = realloc(settings->entries, (settings->count + 1) * sizeof *grown);
    if (grown != NULL)
        settings->entries = grown;
    if (grown != NULL && setting.subject != NULL && setting.value != NULL) {
        settings->entries[settings->count++] = setting;
        return;
    }
    if (parser->log != NULL && !settings->is_partial)
        log_error(parser->log, "%s:%u: out of memory, " ONLY_SAFE, parser->path, parser->line);
    mark_as_partial(settings);
    if (is_escape(key))
        restrict_every_reader(settings, value);
    free(setting.subject);
    free(setting.value);
}

// Neither a value nor an unknown key is ever logged: either could be a misplaced PIN.
// False if the line is bad. `meant` is what bad_line_escapes() says of it.
static bool parse_pair(struct parser *parser, char *line, enum escape_policy meant)
{
    char *separator = strlen(line) <= MAX_LINE_LENGTH ? strpbrk(line, "=:") : NULL;
    *(separator != NULL ? separator : line + strcspn(line, " \t=")) = '\0';
    const struct setting_key *key = setting_key_named(text_trim(line));
    const char *value = separator != NULL ? without_quotes(text_trim(separator + 1)) : "";
    // A bad value is kept too, as a bad value can still take back what a wider section allowed.
    bool is_good = key != NULL && key->apply(&(struct options){0}, value);
    if (key != NULL && (is_good || !is_escape(key)))
        keep(parser, key, value);
    if (is_good)
        return true;

    char effect[48] = "";
    if (meant != ESCAPES_ALL && !(is_escape(key) && separator != NULL))
        snprintf(effect, sizeof effect, ", which may mean `escape = %s`",
                 escape_policy_name(meant));
    char problem[96];
    char names[256];
    if (separator == NULL) {
        snprintf(problem, sizeof problem, "not a setting%s", effect);
        complain(parser, problem, "KEY = VALUE in up to 190 bytes, [SECTION], # COMMENT");
    } else if (key == NULL) {
        snprintf(problem, sizeof problem, "unknown setting%s", effect);
        setting_key_list(names, sizeof names);
        complain(parser, problem, names);
    } else {
        snprintf(problem, sizeof problem, "bad value for `%s`%s", key->name, effect);
        complain(parser, problem, key->allowed);
    }
    return false;
}

static void parse_line(struct parser *parser, char *line)
{
    // Both are asked first, as parsing cuts the line up.
    enum escape_policy meant = bad_line_escapes(line);
    bool may_be_heading = bad_line_may_be_heading(line);
    if (line[0] == '[' ? parse_section(parser, line) : parse_pair(parser, line, meant))
        return;
    parser->scope_is_unsure |= may_be_heading;
    // The empty value is a bad one: unlike "safe", it leaves a wider section's "none" in force.
    if (meant != ESCAPES_ALL)
        keep(parser, setting_key_named("escape"), meant == ESCAPES_NONE ? "none" : "");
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
    *settings = NO_SETTINGS;
    struct parser parser = {settings, path, log, .scope = SCOPE_DEFAULT, .subject = ""};
    blank_no_break_spaces(text);
    for (char *line = NULL; (line = text_take_line(&text)) != NULL;) {
        parser.line++;
        if (strncmp(line, "\xEF\xBB\xBF", 3) == 0) // a byte-order mark, where files were joined
            line += 3;
        cut_comment(line);
        line = text_trim(line);
        if (line[0] != '\0')
            parse_line(&parser, line);
    }
}

const char *settings_path(void)
{
    const char *named = getenv("IFD_COUPLER_CONF");
    return named != NULL && named[0] != '\0' ? named : USUAL_PATH;
}

// A link that leads nowhere is there: its file may be on a disk that is not mounted.
static bool is_missing(const char *path)
{
    struct stat link;
    return lstat(path, &link) != 0 && (errno == ENOENT || errno == ENOTDIR);
}

void settings_load(struct settings *settings, const char *path, struct log *log)
{
    size_t size = 0;
    int error = 0;
    uint8_t *raw = file_read_start(path, SETTINGS_MAX_SIZE, &size, &error);
    if (raw == NULL && is_missing(path)) {
        *settings = NO_SETTINGS;
        if (strcmp(path, USUAL_PATH) != 0)
            log_error(log, "cannot read %s: %s; the defaults apply until pcscd can read it", path,
                      strerror(error));
        return;
    }

    *settings = UNREAD_SETTINGS;
    bool is_text = true;
    char *text = raw != NULL ? text_file_salvage(bytes_of(raw, size), &is_text) : NULL;
    if (text == NULL && error == 0)
        error = ENOMEM;
    bool is_whole = error == 0 && is_text;
    if (text != NULL) {
        size_t length = strlen(text);
        settings_parse(settings, text, path, is_whole ? log : NULL);
        wipe(text, length);
    }
    if (raw != NULL)
        wipe(raw, size);
    free(raw);
    free(text);

    if (!is_whole)
        mark_as_partial(settings);
    if (error == EFBIG)
        log_error(log, "%s is over 64 KiB, " ONLY_SAFE "; shorten it", path);
    else if (error != 0)
        log_error(log, "cannot read %s: %s, " ONLY_SAFE "; make it a file that pcscd can read",
                  path, strerror(error));
    else if (!is_text)
        log_error(log, "%s is not text, " ONLY_SAFE "; save it as UTF-8", path);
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

    enum escape_policy escapes = options.escapes;
    if (settings->is_partial)
        options = default_options;
    options.escapes = escapes < settings->most_escapes ? escapes : settings->most_escapes;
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

bool settings_may_hide_slots(const struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = &settings->entries[i];
        if (setting->scope != SCOPE_DEFAULT && (setting->key == setting_key_named("ignore") ||
                                                setting->key == setting_key_named("slots")))
            return true;
    }
    return false;
}
