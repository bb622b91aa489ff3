#include "tools/couplerctl/cards/password.h"

#include "tools/couplerctl/text/input.h"

bool password_load(struct password *password, const char *path)
{
    struct buffer value = buffer_on(password->value, sizeof password->value);
    bool is_loaded = path == NULL || read_secret(path, "password", &value);
    password->size = value.size;
    return is_loaded;
}

struct bytes password_bytes(const struct password *password)
{
    return bytes_of(password->value, password->size);
}

void password_clear(struct password *password)
{
    wipe(password, sizeof *password);
}
