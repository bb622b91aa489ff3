// Opens every slot of the named serial readers, with no pcscd. It prints the count of slots, and
// for one slot the bytes of heap and the CPU microseconds of opening it and of an APDU.
#include <ifdhandler.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    MAX_SLOTS = 256,
    APDU_COUNT = 16000,
};

static void check(RESPONSECODE response)
{
    if (response == IFD_SUCCESS)
        return;
    fprintf(stderr, "the driver answered %ld\n", response);
    exit(EXIT_FAILURE);
}

static size_t open_reader(DWORD first_lun, char *device, DWORD *luns)
{
    UCHAR count = 1;
    for (UCHAR slot = 0; slot < count; slot++) {
        UCHAR atr[MAX_ATR_SIZE];
        luns[slot] = first_lun + slot;
        check(IFDHCreateChannelByName(luns[slot], device));
        check(IFDHGetCapabilities(luns[slot], TAG_IFD_SLOTS_NUMBER, &(DWORD){1}, &count));
        check(IFDHPowerICC(luns[slot], IFD_POWER_UP, atr, &(DWORD){sizeof atr}));
    }
    return count;
}

int main(int argc, char **argv)
{
    DWORD luns[MAX_SLOTS] = {0};
    size_t count = 0;
    size_t heap_before = mallinfo2().uordblks;
    clock_t start = clock();
    for (int i = 1; i < argc && count + 8 <= MAX_SLOTS; i++)
        count += open_reader((DWORD)(i - 1) << 16, argv[i], luns + count);
    if (count == 0)
        return EXIT_FAILURE;
    size_t heap = mallinfo2().uordblks - heap_before;

    clock_t opened = clock();
    for (size_t i = 0; i < APDU_COUNT; i++) {
        UCHAR echo[] = {0x80, 0xEE, 0x00, 0x00, 0x01, 0x42};
        UCHAR answer[3];
        check(IFDHTransmitToICC(luns[i * count / APDU_COUNT], (SCARD_IO_HEADER){.Protocol = 1},
                                echo, sizeof echo, answer, &(DWORD){sizeof answer}, NULL));
    }
    printf("%zu %zu %ld %.1f\n", count, heap / count, (opened - start) / (long)count,
           (double)(clock() - opened) / APDU_COUNT);
    for (size_t i = 0; i < count; i++)
        check(IFDHCloseChannel(luns[i]));
    return EXIT_SUCCESS;
}
