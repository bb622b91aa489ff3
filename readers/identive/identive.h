// Identive's Multi-ISO, on RS232 and on USB.
#pragma once

#include "readers/vendor.h"

extern const struct vendor identive_vendor;

enum {
    IDENTIVE_CLASSIC_KEY = 0x00 // the kind of key, when loading one
};

// interpreter.c
const struct interpreter *identive_interpreter_of(const struct coupler *coupler);

// guard.c
const struct escape_rule *identive_judge_escape(const struct coupler *coupler, struct bytes escape);
const struct escape_rule *identive_judge_apdu(const struct coupler *coupler, struct bytes apdu);
