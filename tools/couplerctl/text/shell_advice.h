// The driver's messages advise whoever sets up pcscd.
#pragma once

// The same message for a person who has named a port at a shell. The caller frees the text.
char *advice_for_shell(const char *message);
