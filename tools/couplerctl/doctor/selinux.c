// Whether SELinux may be what keeps pcscd from a reader.
#include "support/selinux.h"
#include "tools/couplerctl/doctor/doctor.h"

static bool is_enforcing(const struct examination *examination)
{
    g_autofree char *file = g_build_filename(examination->root, SELINUX_ENFORCE_FILE, NULL);
    return selinux_is_enforcing(file);
}

// Only root can list the modules, but a reader that answers shows that nothing is in its way.
static bool is_reached(const struct examination *examination, const char *port)
{
    for (unsigned i = 0; examination->slots != NULL && i < examination->slots->len; i++) {
        const struct pcsc_slot *slot = examination->slots->pdata[i];
        if (g_strcmp0(slot->port, port) == 0 && slot->outage == NULL)
            return true;
    }
    return false;
}

void check_selinux(const struct examination *examination, const char *port)
{
    if (!is_enforcing(examination) || is_reached(examination, port))
        return;
    found_doubt("SELinux is enforcing, and its usual policy keeps pcscd from %s", port);
    advise(SELINUX_REMEDY);
}
