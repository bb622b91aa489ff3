// The password of a Type 2 tag, as --password-file gives it.
#pragma once

#include "tools/couplerctl/cards/tag.h"

typedef struct password {
    uint8_t value[PASSWORD_SIZE];
    size_t size; // 0 if none is given
} Password;

// `path` may be NULL.
bool password_load(struct password *password, const char *path);
struct bytes password_bytes(const struct password *password);
void password_clear(struct password *password);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Password, password_clear)

#define PASSWORD_OPTION(variable) \
    TEXT_OPTION("password-file", 0, variable, "A Type 2 tag's password, or - to be asked", "FILE")
