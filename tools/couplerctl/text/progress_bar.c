#include "tools/couplerctl/text/progress_bar.h"

#include "tools/couplerctl/text/output.h"

enum {
    BAR_WIDTH = 24
};

void progress_bar_show(const char *label, size_t done, size_t total)
{
    if (total == 0) {
        progress_show("%s: %zu", label, done);
        return;
    }
    done = MIN(done, total);
    g_autofree char *bar = g_strnfill(done * BAR_WIDTH / total, '#');
    progress_show("%s [%-*s] %3zu%%", label, BAR_WIDTH, bar, done * 100 / total);
}
