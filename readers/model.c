#include "readers/model.h"

#include <string.h>
#include <strings.h>

#include "readers/acs/acs.h"
#include "readers/identive/identive.h"
#include "readers/springcard/springcard.h"

// The last row of each has no name.
static const struct model *const tables[] = {springcard_models, acs_models, identive_models};

const struct model *model_at(size_t index)
{
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct model *model = tables[i]; model->name != NULL; model++)
            if (index-- == 0)
                return model;
    return NULL;
}

const struct model *model_named(const char *name)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++)
        if (strcasecmp(model->name, name) == 0)
            break;
    return model;
}

const struct model *model_with_usb_id(uint16_t vendor, uint16_t product)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++)
        if (model->usb_product != 0 && model->vendor->usb_vendor == vendor &&
            model->usb_product == product)
            break;
    return model;
}

const struct model *model_on_network(const struct link_identity *identity)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++)
        if (model->is_on_network != NULL && model->is_on_network(identity))
            break;
    return model;
}

const struct model *model_on_serial(const struct serial_protocol *protocol,
                                    const struct link_identity *identity)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++)
        if (model->serial == protocol && model->is_on_serial != NULL &&
            model->is_on_serial(identity))
            break;
    return model;
}

const struct model *model_usual_on_serial(const struct serial_protocol *protocol)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++)
        if (model->serial == protocol)
            break;
    return model;
}

const char *role_name(enum slot_role role)
{
    static const char *const names[] = {
        [ROLE_CONTACTLESS] = "contactless",
        [ROLE_CONTACT] = "contact",
        [ROLE_SAM] = "sam",
    };
    return names[role];
}
