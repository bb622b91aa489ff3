#include "readers/family.h"

unsigned family_features(const struct family *family, uint16_t version)
{
    unsigned features = family->features;
    for (const struct addition *each = family->additions; each != NULL && each->version != 0;
         each++)
        if (version >= each->version)
            features |= each->features;
    return features;
}
