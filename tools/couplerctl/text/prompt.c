#include "tools/couplerctl/text/prompt.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

#include "support/bytes.h"

static struct termios usual_mode;

// The handler has been reset by now, so the signal ends the program.
static void restore_and_end(int signal_number)
{
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual_mode);
    raise(signal_number);
}

// Without stdio, whose buffer would keep a copy.
static bool read_line(char *line, size_t size)
{
    size_t length = 0;
    char next = '\0';
    while (read(STDIN_FILENO, &next, 1) == 1 && next != '\n')
        if (++length < size)
            line[length - 1] = next;
    line[length < size ? length : 0] = '\0';
    return length < size && (length > 0 || next == '\n');
}

// getpass() is no use: glibc's switches the terminal's signals off.
bool prompt_unseen(const char *prompt, char *line, size_t size)
{
    static const int signals[] = {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP};
    if (tcgetattr(STDIN_FILENO, &usual_mode) != 0)
        return false;
    struct sigaction usual_actions[COUNT_OF(signals)];
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        // After Ctrl-Z, the shell would switch the echo on again.
        struct sigaction action = {.sa_handler = signals[i] == SIGTSTP ? SIG_IGN : restore_and_end,
                                   .sa_flags = (int)SA_RESETHAND};
        sigaction(signals[i], &action, &usual_actions[i]);
    }
    struct termios unseen = usual_mode;
    unseen.c_lflag = (unseen.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
    tcsetattr(STDIN_FILENO, TCSAFLUSH, &unseen);

    int terminal = open("/dev/tty", O_WRONLY | O_CLOEXEC);
    dprintf(terminal >= 0 ? terminal : STDERR_FILENO, "%s", prompt);
    if (terminal >= 0)
        close(terminal);
    bool has_line = read_line(line, size);

    tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual_mode);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaction(signals[i], &usual_actions[i], NULL);
    return has_line;
}
