// Linked in front of the driver, this makes pcscd begin to exit, as it does when it has been idle,
// just as its event thread learns of a card's removal.
#include <dlfcn.h>
#include <ifdhandler.h>
#include <signal.h>
#include <stdbool.h>
#include <unistd.h>

RESPONSECODE IFDHICCPresence(DWORD Lun)
{
    static bool had_card; // pcscd's lock for the slot covers this
    __typeof__(&IFDHICCPresence) ask_driver = dlsym(RTLD_NEXT, __func__);
    RESPONSECODE response = ask_driver(Lun);
    // pcscd 1.9.9 can sleep through one signal, and a third would end it by force.
    for (int i = 0; i < 2 && had_card && response == IFD_ICC_NOT_PRESENT; i++) {
        kill(getpid(), SIGALRM);
        sleep(1);
    }
    had_card = response == IFD_ICC_PRESENT;
    return response;
}
