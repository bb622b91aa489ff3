// What the private pcscd shows, so that `coupler-sim insert` can return only when the next command
// of a script would find the card.
#pragma once

#include "sim/remote/message.h"

struct pcscd_view;

// Notes the present state. NULL outside `coupler-sim run`, and while its pcscd is not running.
struct pcscd_view *pcscd_view_open(void);
void pcscd_view_close(struct pcscd_view *view);

// Waits a few seconds for what REPLY_EXPECTED describes.
bool pcscd_view_await(struct pcscd_view *view, const struct message *reply);
