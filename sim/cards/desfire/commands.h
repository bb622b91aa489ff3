// The native commands, by the file that has them.
#pragma once

#include "sim/cards/desfire/state.h"

// authentication.c
desfire_command desfire_authenticate;

// keys.c
desfire_command desfire_get_key_settings, desfire_change_key_settings, desfire_get_key_version,
    desfire_change_key;

// picc.c
desfire_command desfire_get_version, desfire_get_card_uid, desfire_get_free_memory, desfire_format,
    desfire_set_configuration;

// applications.c
desfire_command desfire_create_application, desfire_delete_application, desfire_select_application,
    desfire_get_application_ids, desfire_get_df_names;

// directory.c
desfire_command desfire_create_file, desfire_delete_file, desfire_get_file_ids,
    desfire_get_iso_file_ids, desfire_get_file_settings, desfire_change_file_settings;

// file_data.c
desfire_command desfire_read_data, desfire_write_data, desfire_get_value, desfire_change_value,
    desfire_read_records, desfire_clear_records, desfire_end_transaction;
