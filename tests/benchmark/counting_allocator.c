// Preloaded into pcscd, it counts allocations in the file that ALLOCATION_COUNTS names.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define STAND_IN __attribute__((visibility("default")))

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void __libc_free(void *memory);

static struct counts {
    _Atomic int64_t by_driver;
    _Atomic int64_t by_libusb;
    _Atomic int64_t bytes_in_use; // by anyone
} * counts;

__attribute__((constructor)) static void map_counts(void)
{
    const char *path = getenv("ALLOCATION_COUNTS");
    if (path == NULL || strcmp(program_invocation_short_name, "pcscd") != 0)
        return;
    int file = open(path, O_RDWR);
    void *mapped = mmap(NULL, sizeof *counts, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    counts = mapped != MAP_FAILED ? mapped : NULL;
}

static void *count_new(void *memory, const void *caller)
{
    Dl_info library;
    if (counts == NULL)
        return memory;
    counts->bytes_in_use += (int64_t)malloc_usable_size(memory);
    if (dladdr(caller, &library) != 0) {
        counts->by_driver += strstr(library.dli_fname, ".bundle/") != NULL;
        counts->by_libusb += strstr(library.dli_fname, "libusb") != NULL;
    }
    return memory;
}

static void *count_freed(void *memory)
{
    if (counts != NULL)
        counts->bytes_in_use -= (int64_t)malloc_usable_size(memory);
    return memory;
}

STAND_IN void *malloc(size_t size)
{
    return count_new(__libc_malloc(size), __builtin_return_address(0));
}

STAND_IN void *calloc(size_t count, size_t size)
{
    return count_new(__libc_calloc(count, size), __builtin_return_address(0));
}

STAND_IN void *realloc(void *memory, size_t size)
{
    return count_new(__libc_realloc(count_freed(memory), size), __builtin_return_address(0));
}

STAND_IN void free(void *memory)
{
    __libc_free(count_freed(memory));
}
