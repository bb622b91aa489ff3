#include "sim/cards/crc.h"

enum {
    CCITT_POLYNOMIAL = 0x8408
};

static uint32_t reflected_crc(struct bytes bytes, uint32_t polynomial, uint32_t crc)
{
    for (size_t i = 0; i < bytes.size; i++) {
        crc ^= bytes.data[i];
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? polynomial : 0);
    }
    return crc;
}

uint16_t crc_a(struct bytes bytes)
{
    return (uint16_t)reflected_crc(bytes, CCITT_POLYNOMIAL, 0x6363);
}

uint16_t crc_b(struct bytes bytes)
{
    return (uint16_t)~reflected_crc(bytes, CCITT_POLYNOMIAL, 0xFFFF);
}

uint32_t crc_32_uninverted(struct bytes bytes)
{
    return reflected_crc(bytes, 0xEDB88320, 0xFFFFFFFF);
}
