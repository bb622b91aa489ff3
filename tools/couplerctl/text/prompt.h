// Questions to the person at a terminal.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Reads a line from the standard input, which is a terminal, and does not show the line. Ctrl-C
// ends the program, with the terminal as it was. False at the end of input, or if the line is too
// long.
bool prompt_unseen(const char *prompt, char *line, size_t size);
