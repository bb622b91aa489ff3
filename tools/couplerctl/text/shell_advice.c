#include "tools/couplerctl/text/shell_advice.h"

#include <glib.h>

#include "support/bytes.h"
#include "support/selinux.h"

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
        // SELinux does not confine a user's shell.
        {"give the port to pcscd's group with a udev rule, and as SELinux is "
         "enforcing, " SELINUX_REMEDY,
         "use sudo"},
        {"SELinux is enforcing, so " SELINUX_REMEDY, "let this program through the firewall"},
        {"or remove its second reader.conf entry", "which may be pcscd"},
        {"let pcscd use the network, in its systemd unit and in", "let this program through"},
        {" in reader.conf", " on the command line"},
    };
    GString *text = g_string_new(message);
    for (size_t i = 0; i < COUNT_OF(phrases); i++)
        g_string_replace(text, phrases[i].for_daemon, phrases[i].for_shell, 1);
    return g_string_free(text, false);
}
