// The lookout for pcsc-lite is a child process, as only a new process gets over two faults of the
// library in 2.5.1 and 2.5.2 (winscard_clnt.c, getReaderStates):
// - It keeps the size of pcscd's table for good, and then refuses a pcscd with a smaller one.
// - It asks for events before it fetches that table, and takes an event that comes in between for
//   a part of it. SCardGetStatusChange() then fails, misses slots that are there, or never returns.
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lookout/calls.h"

enum {
    MOST_TRIES = 20,
    FIRST_GRACE_MS = 1000,
    LONGEST_GRACE_MS = 16000,
    // The library sleeps 400 ms for a card with no ATR, both before and after it waits.
    MUTE_CARD_MS = 800,
};

// A struct asked_slot for each slot follows it.
struct question {
    bool wants_names;
    unsigned slot_count;
    unsigned timeout_ms;
    unsigned grace_ms; // after that much more, the call is taken to hang
};

struct asked_slot {
    char name[MAX_READERNAME];
    SCARD_READERSTATE state;
};

// The list of names follows it, or the slots' states.
struct reply {
    LONG result;
    size_t size;
};

static struct {
    pid_t pid; // 0 while there is none
    int socket;
} child;

static bool send_all(int socket, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = send(socket, (const char *)data + done, size - done, MSG_NOSIGNAL);
        if (count < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(count, 0);
    }
    return true;
}

static bool receive_all(int socket, void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = recv(socket, (char *)data + done, size - done, 0);
        if (count == 0 || (count < 0 && errno != EINTR))
            return false;
        done += (size_t)MAX(count, 0);
    }
    return true;
}

// Turns the news that a slot has gone into an error, if the list still has the slot.
static LONG check_unknown_slots(SCARDCONTEXT context, LONG result, const SCARD_READERSTATE *states,
                                unsigned count)
{
    bool misses_one = result == SCARD_E_UNKNOWN_READER;
    for (unsigned i = 0; result == SCARD_S_SUCCESS && i < count; i++)
        misses_one |= (states[i].dwEventState & SCARD_STATE_UNKNOWN) != 0;
    if (!misses_one)
        return result;

    g_autoptr(GByteArray) list = g_byte_array_new();
    LONG listed = list_readers(context, list);
    if (listed != SCARD_S_SUCCESS)
        return listed;
    g_auto(GStrv) names = split_reader_list(list);
    bool lacks_one = false;
    for (unsigned i = 0; i < count; i++) {
        if (!g_strv_contains((const char *const *)names, states[i].szReader))
            lacks_one = true;
        else if (result == SCARD_S_SUCCESS && states[i].dwEventState & SCARD_STATE_UNKNOWN)
            return SCARD_F_INTERNAL_ERROR;
    }
    return lacks_one ? result : SCARD_F_INTERNAL_ERROR;
}

static LONG await_states(SCARDCONTEXT context, const struct question *question,
                         const struct asked_slot *slots, GByteArray *answer)
{
    unsigned count = question->slot_count;
    g_autoptr(GArray) storage = g_array_new(false, true, sizeof(SCARD_READERSTATE));
    SCARD_READERSTATE *states = (void *)g_array_set_size(storage, count + 1)->data;
    for (unsigned i = 0; i < count; i++) {
        states[i] = slots[i].state;
        states[i].szReader = slots[i].name;
    }
    states[count].szReader = "\\\\?PnP?\\Notification";
    // With all of an old pcscd's places taken, no reader can come, and it takes no more entries.
    bool awaits_readers = question->timeout_ms > 0 && count != OLD_SLOT_LIMIT;
    LONG result =
        SCardGetStatusChange(context, question->timeout_ms, states, count + awaits_readers);
    g_byte_array_append(answer, (const guint8 *)states, count * (unsigned)sizeof *states);
    return check_unknown_slots(context, result, states, count);
}

// 0 takes it back.
static void end_process_in(unsigned ms)
{
    struct itimerval timer = {.it_value = {.tv_sec = ms / 1000, .tv_usec = ms % 1000 * 1000L}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static bool answer_question(int socket, SCARDCONTEXT context, LONG result)
{
    struct question question;
    if (!receive_all(socket, &question, sizeof question))
        return false;
    g_autofree struct asked_slot *slots = g_new(struct asked_slot, question.slot_count);
    if (!receive_all(socket, slots, question.slot_count * sizeof *slots))
        return false;

    g_autoptr(GByteArray) answer = g_byte_array_new();
    end_process_in(question.timeout_ms + question.grace_ms);
    if (result == SCARD_S_SUCCESS)
        result = question.wants_names ? list_readers(context, answer)
                                      : await_states(context, &question, slots, answer);
    end_process_in(0);
    struct reply reply = {result, answer->len};
    return send_all(socket, &reply, sizeof reply) && send_all(socket, answer->data, answer->len);
}

static void leave_parents_streams_and_signals(void)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    int nothing = open("/dev/null", O_RDWR);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        dup2(nothing, stream);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(SIGALRM, SIG_DFL);
}

_Noreturn static void serve(int socket)
{
    leave_parents_streams_and_signals();
    // The first listing has no time limit, as it lasts for as long as pcscd is opening a reader.
    SCARDCONTEXT context = 0;
    LONG result = SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context);
    if (result == SCARD_S_SUCCESS)
        result = list_readers(context, g_byte_array_new());
    while (answer_question(socket, context, result))
        continue;
    _exit(EXIT_SUCCESS);
}

static bool start_child(void)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    pid_t pid = fork();
    if (pid == 0) {
        close(ends[0]);
        serve(ends[1]);
    }
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        return false;
    }
    child.pid = pid;
    child.socket = ends[0];
    return true;
}

// Between two questions the child only reads, so it ends at once.
__attribute__((destructor)) void lookout_dismiss(void)
{
    if (child.pid == 0)
        return;
    close(child.socket);
    while (waitpid(child.pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    child.pid = 0;
}

// False if the child has ended.
static bool ask_child(const struct question *question, const struct asked_slot *slots, LONG *result,
                      GByteArray *answer)
{
    struct reply reply;
    if (!send_all(child.socket, question, sizeof *question) ||
        !send_all(child.socket, slots, question->slot_count * sizeof *slots) ||
        !receive_all(child.socket, &reply, sizeof reply))
        return false;
    *result = reply.result;
    g_byte_array_set_size(answer, (unsigned)reply.size);
    return receive_all(child.socket, answer->data, reply.size);
}

static LONG ask(struct question question, const struct asked_slot *slots, GByteArray *answer)
{
    LONG result = SCARD_F_INTERNAL_ERROR;
    for (unsigned tries = 0; tries < MOST_TRIES; tries++) {
        if (child.pid == 0 && !start_child())
            return SCARD_E_NO_MEMORY;
        if (!ask_child(&question, slots, &result, answer)) {
            result = SCARD_F_WAITED_TOO_LONG;
            question.grace_ms += MIN(question.grace_ms, LONGEST_GRACE_MS);
        }
        if (result == SCARD_S_SUCCESS || result == SCARD_E_TIMEOUT ||
            result == SCARD_E_UNKNOWN_READER)
            break;
        lookout_dismiss();
        if (pcsc_is_lost(result) || (pcsc_may_be_lost(result) && tries > 0))
            break;
    }
    return result;
}

LONG lookout_names(char ***names)
{
    g_autoptr(GByteArray) list = g_byte_array_new();
    LONG result =
        ask((struct question){.wants_names = true, .grace_ms = FIRST_GRACE_MS}, NULL, list);
    *names = split_reader_list(result == SCARD_S_SUCCESS ? list : g_byte_array_set_size(list, 0));
    return result;
}

LONG lookout_await(unsigned timeout_ms, SCARD_READERSTATE *states, unsigned count)
{
    struct question question = {
        .slot_count = count, .timeout_ms = timeout_ms, .grace_ms = FIRST_GRACE_MS};
    g_autofree struct asked_slot *slots = g_new0(struct asked_slot, count);
    for (unsigned i = 0; i < count; i++) {
        g_strlcpy(slots[i].name, states[i].szReader, sizeof slots[i].name);
        slots[i].state = states[i];
        if (states[i].dwCurrentState & SCARD_STATE_MUTE)
            question.grace_ms += MUTE_CARD_MS;
    }

    g_autoptr(GByteArray) answer = g_byte_array_new();
    LONG result = ask(question, slots, answer);
    for (unsigned i = 0; result == SCARD_S_SUCCESS && i < count; i++) {
        const char *name = states[i].szReader;
        states[i] = ((const SCARD_READERSTATE *)(const void *)answer->data)[i];
        states[i].szReader = name;
    }
    return result;
}
