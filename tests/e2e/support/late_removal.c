// Linked in front of the driver, this makes pcscd's event thread learn of a card's removal just
// after pcscd has told that thread to end.
#include <dlfcn.h>
#include <ifdhandler.h>
#include <stdbool.h>
#include <unistd.h>

// pcscd's lock for the slot covers both functions.
static bool is_unplugged;

RESPONSECODE IFDHICCPresence(DWORD Lun)
{
    __typeof__(&IFDHICCPresence) ask_driver = dlsym(RTLD_NEXT, __func__);
    ask_driver(Lun);
    if (!is_unplugged)
        return IFD_ICC_PRESENT;
    is_unplugged = false;
    usleep(300000);
    return IFD_ICC_NOT_PRESENT;
}

RESPONSECODE IFDHGetCapabilities(DWORD Lun, DWORD Tag, PDWORD Length, PUCHAR Value)
{
    __typeof__(&IFDHGetCapabilities) ask_driver = dlsym(RTLD_NEXT, __func__);
    if (Tag == TAG_IFD_DEVICE_REMOVED) {
        RESPONSECODE (*end_wait)(DWORD) = NULL;
        ask_driver(Lun, TAG_IFD_STOP_POLLING_THREAD, &(DWORD){sizeof end_wait}, (PUCHAR)&end_wait);
        is_unplugged = true;
        end_wait(Lun);
        usleep(300000);
    }
    return ask_driver(Lun, Tag, Length, Value);
}
