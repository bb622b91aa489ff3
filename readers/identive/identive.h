// Identive's Multi-ISO, on RS232 and on USB.
#pragma once

#include "readers/vendor.h"

extern const struct vendor identive_vendor;

// guard.c
const struct escape_rule *identive_judge_escape(const struct coupler *coupler, struct bytes escape);
const struct escape_rule *identive_judge_apdu(const struct coupler *coupler, struct bytes apdu);
