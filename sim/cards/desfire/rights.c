#include "sim/cards/desfire/rights.h"

#include "sim/cards/desfire/codes.h"

unsigned desfire_rights_for(uint8_t code)
{
    switch (code) {
    case DESFIRE_READ_DATA:
    case DESFIRE_READ_RECORDS:
        return DESFIRE_RIGHT_READ | DESFIRE_RIGHT_READ_WRITE;
    case DESFIRE_WRITE_DATA:
    case DESFIRE_WRITE_RECORD:
    case DESFIRE_LIMITED_CREDIT:
        return DESFIRE_RIGHT_WRITE | DESFIRE_RIGHT_READ_WRITE;
    case DESFIRE_GET_VALUE:
    case DESFIRE_DEBIT:
        return DESFIRE_RIGHT_READ | DESFIRE_RIGHT_WRITE | DESFIRE_RIGHT_READ_WRITE;
    case DESFIRE_CREDIT:
    case DESFIRE_CLEAR_RECORDS:
        return DESFIRE_RIGHT_READ_WRITE;
    case DESFIRE_CHANGE_FILE_SETTINGS:
        return DESFIRE_RIGHT_CHANGE;
    default:
        return 0;
    }
}

bool desfire_grants(uint16_t access_rights, unsigned rights, unsigned holder)
{
    for (unsigned shift = 0; shift < 16; shift += 4)
        if (rights >> shift & 0xF && (access_rights >> shift & 0xFU) == holder)
            return true;
    return false;
}
