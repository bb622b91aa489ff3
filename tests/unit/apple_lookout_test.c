// The lookout for macOS, on a stand-in for Apple's framework that counts no card events.
#include <check.h>
#include <stdlib.h>
#include <string.h>

#include "lookout/lookout.h"

static DWORD state_of_slot;

LONG SCardEstablishContext(DWORD dwScope, LPCVOID pvReserved1, LPCVOID pvReserved2,
                           LPSCARDCONTEXT phContext)
{
    ck_assert(dwScope == SCARD_SCOPE_SYSTEM && pvReserved1 == NULL && pvReserved2 == NULL);
    *phContext = 1;
    return SCARD_S_SUCCESS;
}

LONG SCardReleaseContext(SCARDCONTEXT hContext)
{
    ck_assert(hContext == 1);
    return SCARD_S_SUCCESS;
}

LONG SCardListReaders(SCARDCONTEXT hContext, LPCSTR mszGroups, LPSTR mszReaders,
                      LPDWORD pcchReaders)
{
    static const char names[] = "ACS ACR128U(1)\0ACS ACR128U(2)\0";
    ck_assert(hContext == 1 && mszGroups == NULL && *pcchReaders >= sizeof names);
    memcpy(mszReaders, names, sizeof names);
    *pcchReaders = sizeof names;
    return SCARD_S_SUCCESS;
}

LONG SCardGetStatusChange(SCARDCONTEXT hContext, DWORD dwTimeout, SCARD_READERSTATE *rgReaderStates,
                          DWORD cReaders)
{
    (void)dwTimeout;
    ck_assert(hContext == 1 && cReaders == 1 && rgReaderStates->dwCurrentState >> 16 == 0);
    if (rgReaderStates->dwCurrentState == state_of_slot)
        return SCARD_E_TIMEOUT;
    rgReaderStates->dwEventState = state_of_slot | SCARD_STATE_CHANGED;
    return SCARD_S_SUCCESS;
}

START_TEST(lists_the_slots)
{
    g_auto(GStrv) names = NULL;
    ck_assert(lookout_names(&names) == SCARD_S_SUCCESS && g_strv_length(names) == 2);
    ck_assert_str_eq(names[1], "ACS ACR128U(2)");
}
END_TEST

// In pcsc-lite, the upper half counts insertions and removals, and nothing else.
START_TEST(counts_each_insertion_and_removal)
{
    static const DWORD states[] = {SCARD_STATE_EMPTY, SCARD_STATE_PRESENT,
                                   SCARD_STATE_PRESENT | SCARD_STATE_INUSE, SCARD_STATE_EMPTY};
    static const DWORD counts[] = {0, 1, 1, 2};
    SCARD_READERSTATE slot = {.szReader = "ACS ACR128U(2)"};
    for (size_t i = 0; i < G_N_ELEMENTS(states); i++) {
        state_of_slot = states[i];
        ck_assert(lookout_await(1000, &slot, 1) == SCARD_S_SUCCESS);
        slot.dwCurrentState = slot.dwEventState & ~(DWORD)SCARD_STATE_CHANGED;
        ck_assert_uint_eq(slot.dwCurrentState, counts[i] << 16 | states[i]);
        ck_assert(lookout_await(1000, &slot, 1) == SCARD_E_TIMEOUT);
    }
    SCARD_READERSTATE asked_anew = {.szReader = slot.szReader};
    lookout_await(0, &asked_anew, 1);
    ck_assert_uint_eq(asked_anew.dwEventState >> 16, 2);
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("apple lookout");
    tcase_add_test(tests, lists_the_slots);
    tcase_add_test(tests, counts_each_insertion_and_removal);
    Suite *suite = suite_create("lookout");
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
