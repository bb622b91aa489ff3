// What a bug report says of this program and its machine.
#pragma once

// The caller frees the line.
char *versions_text(void);
