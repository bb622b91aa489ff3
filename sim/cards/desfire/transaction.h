// The changes to an application's files that wait for a commit.
#pragma once

#include "cardfile/desfire.h"

struct desfire_change {
    bool is_pending;
    bool clears_records;
    bool used_limited_credit;
    int64_t credited;
    int64_t debited;
};

struct desfire_transaction {
    struct desfire_change changes[DESFIRE_MAX_FILES]; // by file number
    // At each file's own place: a backup file's new data, or a record file's new record.
    uint8_t mirror[DESFIRE_MAX_MEMORY];
};

bool desfire_has_changes(const struct desfire_transaction *transaction);
void desfire_drop_changes(struct desfire_transaction *transaction);
void desfire_commit_changes(struct desfire_transaction *transaction,
                            struct desfire_content *content,
                            struct desfire_application *application);

// Into a file's data, or into its new record. A standard file changes at once.
void desfire_write(struct desfire_transaction *transaction, struct desfire_content *content,
                   struct desfire_application *application, struct desfire_file *file,
                   size_t offset, struct bytes data);
// Whether such a write stays inside the file.
bool desfire_has_room(const struct desfire_file *file, size_t offset, size_t size);
