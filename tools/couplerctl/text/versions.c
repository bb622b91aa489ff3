#include "tools/couplerctl/text/versions.h"

#include <glib.h>
#include <pcsclite.h>
#include <sys/utsname.h>

char *versions_text(void)
{
    struct utsname kernel = {0};
    uname(&kernel);
    g_autofree char *system = g_get_os_info(G_OS_INFO_KEY_PRETTY_NAME);
    return g_strdup_printf("couplerctl %s, built with pcsc-lite %s, on %s, %s %s %s",
                           PACKAGE_VERSION, PCSCLITE_VERSION_NUMBER,
                           system != NULL ? system : "an unknown system", kernel.sysname,
                           kernel.release, kernel.machine);
}
