// The driver's own threads.
#pragma once

#include <pthread.h>

// pthread_create() with every signal blocked: the host's signals are for the host's threads.
int thread_start(pthread_t *thread, void *(*run)(void *context), void *context);
