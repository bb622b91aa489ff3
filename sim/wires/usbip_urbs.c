#include "sim/wires/usbip_urbs.h"

#include <errno.h>

#include "sim/wires/usb_descriptors.h"

enum {
    HEADER_SIZE = 48,
    MAX_TRANSFER = 128 * 1024,
};

enum message_type {
    SUBMIT = 1,
    UNLINK = 2,
    SUBMIT_REPLY = 3,
    UNLINK_REPLY = 4,
};

enum standard_request {
    GET_STATUS = 0x00,
    GET_DESCRIPTOR = 0x06,
    DEVICE_DESCRIPTOR = 0x01,
    CONFIGURATION_DESCRIPTOR = 0x02,
};

struct urb {
    uint32_t sequence;
    bool is_in;
    uint32_t endpoint;
    uint32_t size;
};

static void reply(struct usbip_urbs *urbs, enum message_type type, const struct urb *urb, int error,
                  struct bytes transferred)
{
    struct buffer header = LOCAL_BUFFER(HEADER_SIZE);
    put_be32(&header, type);
    put_be32(&header, urb->sequence);
    put_zeros(&header, 12); // device, direction and endpoint
    put_be32(&header, (uint32_t)-error);
    put_be32(&header, (uint32_t)transferred.size);
    put_zeros(&header, HEADER_SIZE - header.size);

    // A connection that has failed is dropped when it is next read.
    GOutputVector parts[] = {{header.data, header.size}, {transferred.data, transferred.size}};
    if (urbs->output != NULL)
        g_output_stream_writev_all(urbs->output, parts, urb->is_in ? 2 : 1, NULL, NULL, NULL);
}

static void deliver(struct usbip_urbs *urbs, unsigned number)
{
    bool is_bulk = false;
    for (unsigned i = 0; i < SIM_MAX_INTERFACES; i++)
        is_bulk |= usb_bulk_in(i) == (number | USB_ENDPOINT_IN);

    while (!g_queue_is_empty(&urbs->asking[number]) && !g_queue_is_empty(&urbs->unsent[number])) {
        g_autofree struct urb *urb = g_queue_pop_head(&urbs->asking[number]);
        g_autofree uint8_t *storage = g_malloc(urb->size);
        struct buffer data = buffer_on(storage, urb->size);
        int error = usb_fill_request(&data, &urbs->unsent[number], is_bulk);
        reply(urbs, SUBMIT_REPLY, urb, error, buffer_bytes(&data));
    }
}

void usbip_urbs_send(struct usbip_urbs *urbs, uint8_t endpoint, struct bytes data)
{
    g_queue_push_tail(&urbs->unsent[endpoint % USB_ENDPOINTS],
                      g_byte_array_append(g_byte_array_new(), data.data, (guint)data.size));
    deliver(urbs, endpoint % USB_ENDPOINTS);
}

// What a kernel asks of any device. False stalls the request.
static bool answer_control(struct usbip_urbs *urbs, struct bytes setup, struct buffer *data)
{
    uint8_t type = setup.data[0];
    if (!(type & USB_ENDPOINT_IN))
        return type <= 0x02; // standard orders, such as to set the one configuration
    if (bytes_start_with(setup, BYTES(0x80, GET_DESCRIPTOR, 0, DEVICE_DESCRIPTOR)))
        usb_put_device_descriptor(urbs->reader, data);
    else if (bytes_start_with(setup, BYTES(0x80, GET_DESCRIPTOR, 0, CONFIGURATION_DESCRIPTOR)))
        usb_put_configuration_descriptor(urbs->reader->model, data);
    else if (type <= 0x82 && setup.data[1] == GET_STATUS)
        put_zeros(data, 2);
    else
        return urbs->gadget.answer(urbs->gadget.context, setup, data);
    return true;
}

static bool submit(struct usbip_urbs *urbs, struct urb urb, struct cursor *fields,
                   struct cursor *input)
{
    take_be32(fields); // flags
    urb.size = take_be32(fields);
    take_bytes(fields, 12); // for isochronous transfers
    struct bytes setup = take_bytes(fields, USB_SETUP_SIZE);
    if (urb.size > MAX_TRANSFER || urb.endpoint >= USB_ENDPOINTS)
        return false;
    struct bytes data = take_bytes(input, urb.is_in ? 0 : urb.size);
    if (input->overrun)
        return true;

    if (urb.endpoint == 0) {
        struct buffer answer = LOCAL_BUFFER(255);
        int error = answer_control(urbs, setup, &answer) ? 0 : EPIPE;
        reply(urbs, SUBMIT_REPLY, &urb, error, bytes_first(buffer_bytes(&answer), urb.size));
    } else if (urb.is_in) {
        g_queue_push_tail(&urbs->asking[urb.endpoint], g_memdup2(&urb, sizeof urb));
        deliver(urbs, urb.endpoint);
        urbs->gadget.note_read(urbs->gadget.context, (uint8_t)(urb.endpoint | USB_ENDPOINT_IN));
    } else {
        reply(urbs, SUBMIT_REPLY, &urb, 0, data);
        urbs->gadget.receive(urbs->gadget.context, (uint8_t)urb.endpoint, data);
    }
    return true;
}

// False if that request has been answered already.
static bool forget(struct usbip_urbs *urbs, uint32_t sequence)
{
    for (size_t i = 0; i < USB_ENDPOINTS; i++) {
        for (GList *item = urbs->asking[i].head; item != NULL; item = item->next) {
            struct urb *urb = item->data;
            if (urb->sequence == sequence) {
                g_queue_delete_link(&urbs->asking[i], item);
                g_free(urb);
                return true;
            }
        }
    }
    return false;
}

bool usbip_urbs_take(struct usbip_urbs *urbs, struct cursor *input)
{
    struct cursor fields = cursor_on(take_bytes(input, HEADER_SIZE));
    if (input->overrun)
        return true;
    uint32_t type = take_be32(&fields);
    struct urb urb = {.sequence = take_be32(&fields)};
    take_be32(&fields); // device
    urb.is_in = take_be32(&fields) != 0;
    urb.endpoint = take_be32(&fields);

    if (type == SUBMIT)
        return submit(urbs, urb, &fields, input);
    if (type == UNLINK)
        reply(urbs, UNLINK_REPLY, &urb, forget(urbs, take_be32(&fields)) ? ECONNRESET : 0,
              NO_BYTES);
    return type == UNLINK;
}

void usbip_urbs_reset(struct usbip_urbs *urbs)
{
    for (size_t i = 0; i < USB_ENDPOINTS; i++) {
        while (!g_queue_is_empty(&urbs->asking[i])) {
            g_autofree struct urb *urb = g_queue_pop_head(&urbs->asking[i]);
            reply(urbs, SUBMIT_REPLY, urb, EPROTO, NO_BYTES);
        }
        g_queue_clear_full(&urbs->unsent[i], (GDestroyNotify)g_byte_array_unref);
    }
}
