#include "tools/couplerctl/text/shell_advice.h"

#include <glib.h>

#include "support/bytes.h"

char *advice_for_shell(const char *message)
{
    static const struct {
        const char *for_daemon;
        const char *for_shell;
    } phrases[] = {
        {"correct DEVICENAME in reader.conf", "correct the port's name"},
        {"DEVICENAME in reader.conf", "the operand"},
        {"give the port to pcscd's group with a udev rule; see serial.md in the manual",
         "use sudo"},
        {"or remove its second reader.conf entry", "which may be pcscd"},
        {"let pcscd use the network, in its systemd unit and in", "let this program through"},
        {" in reader.conf", " on the command line"},
    };
    GString *text = g_string_new(message);
    for (size_t i = 0; i < COUNT_OF(phrases); i++)
        g_string_replace(text, phrases[i].for_daemon, phrases[i].for_shell, 1);
    return g_string_free(text, false);
}
