// Preloaded, this makes one wait of SCardGetStatusChange() go wrong in a way that pcsc-lite 2.5.2
// does by chance. It is the first wait after the file that PCSC_FAULT_FILE names has been made, and
// the name's last part says how.
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <winscard.h>

LONG SCardGetStatusChange(SCARDCONTEXT hContext, DWORD dwTimeout, SCARD_READERSTATE *rgReaderStates,
                          DWORD cReaders)
{
    __typeof__(&SCardGetStatusChange) ask_library = dlsym(RTLD_NEXT, __func__);
    const char *file = getenv("PCSC_FAULT_FILE");
    if (dwTimeout == 0 || file == NULL || unlink(file) != 0)
        return ask_library(hContext, dwTimeout, rgReaderStates, cReaders);

    const char *fault = strrchr(file, '/') + 1;
    while (strcmp(fault, "hangs") == 0)
        pause();
    if (strcmp(fault, "fails") == 0)
        return SCARD_E_UNSUPPORTED_FEATURE;
    rgReaderStates[0].dwEventState =
        SCARD_STATE_UNKNOWN | SCARD_STATE_UNAVAILABLE | SCARD_STATE_CHANGED;
    return SCARD_S_SUCCESS;
}
