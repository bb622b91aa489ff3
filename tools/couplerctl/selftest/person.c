#include "tools/couplerctl/selftest/person.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

static volatile sig_atomic_t is_interrupted;

static void note_interrupt(int signal_number)
{
    (void)signal_number;
    is_interrupted = true;
}

// Without SA_RESTART, so that a question ends too. A second signal ends the program.
void catch_interrupts(void)
{
    struct sigaction action = {.sa_handler = note_interrupt, .sa_flags = (int)SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool was_interrupted(void)
{
    return is_interrupted;
}

bool can_ask(void)
{
    return !is_interrupted && isatty(STDIN_FILENO);
}

enum reply ask_person(const char *format, ...)
{
    if (!can_ask())
        return REPLY_NONE;
    va_list rest;
    va_start(rest, format);
    g_autofree char *question = g_strdup_vprintf(format, rest);
    va_end(rest);
    remark("%s Type y or n, or only Enter if you do not know.", question);
    char line[256];
    int word = fgets(line, sizeof line, stdin) != NULL
                   ? POSITION_OF(g_strstrip(line), "y", "yes", "n", "no")
                   : -1;
    if (word < 0)
        return REPLY_NONE;
    return word < 2 ? REPLY_YES : REPLY_NO;
}
