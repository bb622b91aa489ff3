// Loaded in front of gcc 12's TSan, this lets pcscd 1.9.9 exit as it does with no sanitizer.
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <unistd.h>

static void exit_at_once(int number)
{
    (void)number;
    syscall(SYS_exit_group, 0);
}

sighandler_t signal(int number, sighandler_t handler)
{
    // TSan can hold a signal back for good, but does not see ssignal(). pcscd's own handler
    // for SIGTERM closes no reader either.
    if (number == SIGTERM)
        return ssignal(number, exit_at_once);
    // TSan's signal() drops SA_RESTART, and pcscd's signal thread gives up at an interrupted read.
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    struct sigaction earlier;
    return sigaction(number, &action, &earlier) == 0 ? earlier.sa_handler : SIG_ERR;
}

// pcscd cancels and joins its hot-plug thread, and TSan dies of a thread that is cancelled in
// poll(). So that thread is left to sleep until the process ends.
static _Thread_local bool has_spared_a_thread;

int pthread_cancel(pthread_t thread)
{
    (void)thread;
    has_spared_a_thread = true;
    return 0;
}

int pthread_join(pthread_t thread, void **result)
{
    __typeof__(&pthread_join) join = dlsym(RTLD_NEXT, __func__);
    bool is_spared = has_spared_a_thread;
    has_spared_a_thread = false;
    return is_spared ? 0 : join(thread, result);
}
