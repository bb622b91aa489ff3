// ifd-coupler.conf, in any encoding.
#include <stdlib.h>
#include <string.h>

#include "ifdhandler/settings/settings.h"
#include "support/text_file.h"
#include "tests/fuzz/fuzz.h"

static void check_options(struct options options, const char *text)
{
    assert(options.timeout_s >= 1 && options.timeout_s <= 3600);
    assert(options.poll_interval_ms >= 1 && options.poll_interval_ms <= 10000);
    assert(options.max_slots >= 1 && options.max_slots <= LINK_MAX_SLOTS);
    assert(options.shown_roles != 0 && (options.shown_roles & ~ALL_ROLES) == 0);
    // No mistake turns the guard off or the trace on.
    assert(options.escapes != ESCAPES_ALL ||
           (strcasestr(text, "escape") != NULL && strcasestr(text, "all") != NULL));
    assert(options.log != LOG_LEVEL_TRACE || strcasestr(text, "trace") != NULL);
}

void fuzz(struct bytes input)
{
    struct settings settings;
    settings_load(&settings, as_file(input), fresh_log());
    assert(errors_logged() <= 21); // the wrong file does not flood the log

    char *text = text_file_decode(input);
    if (text == NULL) {
        assert(errors_logged() == 1);
        assert(settings_for(&settings, NULL, &(struct link_identity){0}).escapes <= ESCAPES_SAFE);
    } else {
        static const struct link_identity reader = {.serial_number = "51D00001", .port = "1-2.4"};
        assert(strchr(text, '\r') == NULL);
        check_options(settings_for(&settings, NULL, &(struct link_identity){0}), text);
        check_options(settings_for(&settings, model_named("csb6"), &reader), text);
        assert(settings.count > 0 || !settings_may_claim(&settings));
    }
    free(text);
    settings_free(&settings);
}
