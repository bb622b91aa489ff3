#include "ifdhandler/pcscd/pcscd.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

// Every host of libccid exports log_msg(), so only the program's name tells.
bool pcscd_is_host(void)
{
#ifdef __linux__
    const char *program = program_invocation_short_name;
#else
    const char *program = getprogname();
#endif
    return strstr(program, "pcscd") != NULL;
}
