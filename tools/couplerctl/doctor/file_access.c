#include "tools/couplerctl/doctor/file_access.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

// From linux/posix_acl.h and linux/capability.h.
enum {
    MAY_SEARCH = 0x01,
    MAY_READ = 0x04,
    NAMED_USER = 0x02,
    OWNING_GROUP = 0x04,
    NAMED_GROUP = 0x08,
    OVERRIDES_PERMISSIONS = 1 << 1,
    READS_AND_SEARCHES_ALL = 1 << 2,
};

// A service manager can take that right from root, or give it to another user.
static bool may_read_anything(const struct examination *examination)
{
    static const char key[] = "\nCapEff:";
    g_autofree char *status = read_small_file(examination->process, "status");
    const char *line = status != NULL ? strstr(status, key) : NULL;
    if (line == NULL)
        return examination->account.uid == 0;
    return g_ascii_strtoull(line + strlen(key), NULL, 16) &
           (OVERRIDES_PERMISSIONS | READS_AND_SEARCHES_ALL);
}

static bool is_member(const struct account *account, gid_t group)
{
    for (unsigned i = 0; i < account->groups->len; i++)
        if (g_array_index(account->groups, gid_t, i) == group)
            return true;
    return false;
}

// The entries of the file's ACL, as linux/posix_acl_xattr.h has them. A file with no ACL has only
// its group's, and so has one with an empty mask (acl_permission_check() in Linux's fs/namei.c).
static struct bytes read_acl(const char *path, mode_t mode, struct buffer storage)
{
#ifdef __linux__
    ssize_t size = getxattr(path, "system.posix_acl_access", storage.data, storage.capacity);
    if (size > 0 && (mode & S_IRWXG) != 0)
        return bytes_after(bytes_of(storage.data, (size_t)size), sizeof(uint32_t));
#else
    (void)path;
    (void)mode;
#endif
    put_le16(&storage, OWNING_GROUP);
    put_le16(&storage, MAY_READ | MAY_SEARCH);
    put_le32(&storage, 0);
    return buffer_bytes(&storage);
}

// The access check of acl(5). The mode's bits for the group are the ACL's mask.
static bool denies(const struct account *account, const char *path, unsigned right)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return false;
    if (file.st_uid == account->uid)
        return !(file.st_mode >> 6 & right);

    bool has_group = false;
    unsigned groups_rights = 0;
    struct cursor acl = cursor_on(read_acl(path, file.st_mode, LOCAL_BUFFER(4096)));
    while (acl.rest.size > 0 && !acl.overrun) {
        unsigned tag = take_le16(&acl);
        unsigned rights = take_le16(&acl) & file.st_mode >> 3;
        uint32_t id = take_le32(&acl);
        if (tag == NAMED_USER && id == account->uid)
            return !(rights & right);
        if ((tag == OWNING_GROUP && is_member(account, file.st_gid)) ||
            (tag == NAMED_GROUP && is_member(account, id))) {
            has_group = true;
            groups_rights |= rights;
        }
    }
    return !((has_group ? groups_rights : file.st_mode) & right);
}

static char *find_closed_folder(const struct account *account, const char *path, const char *top)
{
    size_t skipped = g_str_has_prefix(path, top) ? strlen(top) : 0;
    for (const char *end = path + skipped; *end != '\0' && (end = strchr(end + 1, '/')) != NULL;) {
        g_autofree char *folder = g_strndup(path, (gsize)(end - path));
        if (denies(account, folder, MAY_SEARCH))
            return g_steal_pointer(&folder);
    }
    return NULL;
}

char *find_obstacle(const struct examination *examination, const char *path, const char *top)
{
    const struct account *account = &examination->account;
    if (!account->is_known || may_read_anything(examination))
        return NULL;
    char *obstacle = top != NULL ? find_closed_folder(account, path, top) : NULL;
    char *target = realpath(path, NULL);
    if (obstacle == NULL && top != NULL && target != NULL)
        obstacle = find_closed_folder(account, target, top);
    if (obstacle == NULL && target != NULL && denies(account, target, MAY_READ))
        obstacle = g_strdup(target);
    free(target);
    return obstacle;
}

bool is_hidden_from_daemon(const struct examination *examination, const char *path)
{
    if (examination->process == NULL || !g_path_is_absolute(path))
        return false;
    // Behind that link, the kernel would follow an absolute link from our root and not pcscd's.
    g_autofree char *root = g_build_filename(examination->process, "root", NULL);
    char *target = realpath(path, NULL);
    g_autofree char *seen = target != NULL ? g_build_filename(root, target, NULL) : NULL;
    free(target);
    return seen != NULL && g_file_test(root, G_FILE_TEST_IS_DIR) &&
           !g_file_test(seen, G_FILE_TEST_EXISTS);
}
