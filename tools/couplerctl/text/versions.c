#include "tools/couplerctl/text/versions.h"

#include <sys/utsname.h>

#include "lookout/lookout.h"

char *versions_text(void)
{
    struct utsname kernel = {0};
    uname(&kernel);
    g_autofree char *system = g_get_os_info(G_OS_INFO_KEY_PRETTY_NAME);
    const char *unnamed = IS_MACOS ? "macOS" : "an unknown system";
    return g_strdup_printf("couplerctl %s, built with %s, on %s, %s %s %s", PACKAGE_VERSION,
                           IS_MACOS ? "Apple's PC/SC" : "pcsc-lite " PCSCLITE_VERSION_NUMBER,
                           system != NULL ? system : unnamed, kernel.sysname, kernel.release,
                           kernel.machine);
}
