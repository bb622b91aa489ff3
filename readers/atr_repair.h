// Gives a contactless card the ATR that PC/SC Part 3 lays down for it.
#pragma once

#include "readers/device.h"

void put_standard_atr(struct device *device, unsigned slot, struct bytes given, struct buffer *atr);
