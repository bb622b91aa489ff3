// What a MIFARE DESFire EV1 keeps without power: its applications, with their keys and files.
#pragma once

#include "support/bytes.h"

enum {
    DESFIRE_MAX_APPLICATIONS = 28,
    DESFIRE_MAX_KEYS = 14,
    DESFIRE_MAX_FILES = 32,
    DESFIRE_MAX_MEMORY = 8192,
    DESFIRE_MAX_KEY_SIZE = 24,
    DESFIRE_MAX_NAME_SIZE = 16,
    DESFIRE_UID_SIZE = 7,
    DESFIRE_AID_SIZE = 3,
    DESFIRE_MAX_AIDS_SIZE = DESFIRE_MAX_APPLICATIONS * DESFIRE_AID_SIZE,

    // The answer to GetVersion.
    DESFIRE_VERSION_SIZE = 28,
    DESFIRE_STORAGE_OFFSET = 5,
    DESFIRE_UID_OFFSET = 14,
};

// As in the top bits of an application's number of keys.
enum desfire_cipher {
    DESFIRE_DES =
        0x00, // single DES if the key's halves are equal, and otherwise two-key triple DES
    DESFIRE_3K3DES = 0x40,
    DESFIRE_AES = 0x80,
};

enum {
    DESFIRE_CIPHER_BITS = 0xC0,
    DESFIRE_HAS_ISO_FILE_IDS = 0x20,
    DESFIRE_KEY_COUNT_BITS = 0x0F,
};

// The top half of the byte is the number of the key that changes the other keys.
enum desfire_key_setting {
    DESFIRE_MASTER_KEY_CHANGEABLE = 0x01,
    DESFIRE_FREE_LISTING = 0x02,
    DESFIRE_FREE_CREATION = 0x04,
    DESFIRE_SETTINGS_CHANGEABLE = 0x08,
};

enum desfire_configuration {
    DESFIRE_FORMAT_DISABLED = 0x01,
    DESFIRE_RANDOM_UID = 0x02,
};

enum desfire_file_type {
    DESFIRE_STANDARD_FILE,
    DESFIRE_BACKUP_FILE,
    DESFIRE_VALUE_FILE,
    DESFIRE_LINEAR_FILE,
    DESFIRE_CYCLIC_FILE,
};

enum desfire_value_option {
    DESFIRE_LIMITED_CREDIT_ENABLED = 0x01,
    DESFIRE_FREE_GET_VALUE = 0x02,
};

struct desfire_key {
    uint8_t value[DESFIRE_MAX_KEY_SIZE];
    uint8_t version;
    bool is_unknown; // a dump did not have the value, so nothing matches it
};

struct desfire_file {
    bool exists;
    bool is_unknown; // a dump did not have the data, so it can be neither read nor changed
    enum desfire_file_type type;
    uint8_t communication;
    uint16_t access_rights;
    uint16_t iso_id;

    size_t start; // in the card's memory, where records lie oldest first
    size_t size;  // of the data, or of one record
    size_t max_records;
    size_t record_count;

    int32_t value;
    int32_t lower_limit;
    int32_t upper_limit;
    int32_t limited_credit;
    uint8_t value_options;
};

struct desfire_application {
    uint32_t id;
    uint8_t key_settings;
    enum desfire_cipher cipher;
    unsigned key_count;
    struct desfire_key keys[DESFIRE_MAX_KEYS];

    bool has_iso_id;
    bool has_iso_file_ids;
    uint16_t iso_id;
    uint8_t name[DESFIRE_MAX_NAME_SIZE];
    size_t name_size;

    struct desfire_file files[DESFIRE_MAX_FILES]; // by number
};

struct desfire_content {
    uint8_t version[DESFIRE_VERSION_SIZE];
    uint8_t configuration;
    struct desfire_key default_key;  // of new applications
    struct desfire_application picc; // the card itself, whose ID is 0
    struct desfire_application applications[DESFIRE_MAX_APPLICATIONS];
    size_t application_count;

    // Only formatting gives memory back.
    uint8_t memory[DESFIRE_MAX_MEMORY];
    size_t memory_used;
    size_t free_memory; // as the card reports it
};

size_t desfire_key_size(enum desfire_cipher cipher);
bool desfire_is_record_file(const struct desfire_file *file);
// How many bytes of the memory a file's data or records can fill.
uint64_t desfire_file_extent(const struct desfire_file *file);
// Whether the file's settings agree with each other.
bool desfire_file_is_sound(const struct desfire_file *file);
bool desfire_has_iso_id(const struct desfire_application *application,
                        const struct desfire_file *file);

// Both return NULL if there is none.
struct desfire_file *desfire_find_iso_file(struct desfire_application *application, uint16_t id);
struct desfire_application *desfire_find_application(struct desfire_content *content, uint32_t id);
// Gives the file its place in the memory. False if there is no room.
bool desfire_place_file(struct desfire_content *content, struct desfire_file *file);
// Removes all applications.
void desfire_erase(struct desfire_content *content);
