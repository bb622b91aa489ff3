#include "ifdhandler/settings/bad_line.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "ifdhandler/settings/setting_keys.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum {
    MOST_TYPOS = 2, // two letters in the wrong order count as two
    LONGEST_WORD = 32,
};

// Copies the next word, which is made of `characters`. False after the last.
static bool take_word(const char **text, const char *characters, char word[LONGEST_WORD])
{
    *text += strcspn(*text, characters);
    size_t length = strspn(*text, characters);
    snprintf(word, LONGEST_WORD, "%.*s", (int)length, *text);
    *text += length;
    return length > 0;
}

static size_t least(size_t left, size_t right)
{
    return left < right ? left : right;
}

// By Levenshtein's distance.
static bool resembles_escape(const char *word)
{
    static const char key[] = "escape";
    size_t typos[sizeof key];
    for (size_t i = 0; i < sizeof key; i++)
        typos[i] = i;
    for (; *word != '\0'; word++) {
        size_t diagonal = typos[0]++;
        for (size_t i = 1; i < sizeof key; i++) {
            size_t replaced = diagonal + (strncasecmp(word, &key[i - 1], 1) != 0);
            diagonal = typos[i];
            typos[i] = least(replaced, least(typos[i], typos[i - 1]) + 1);
        }
    }
    return typos[sizeof key - 1] <= MOST_TYPOS;
}

// As when a shell has added UTF-8 to a file in UTF-16.
static bool is_in_another_encoding(const char *line)
{
    bool is_ascii = true;
    for (const char *at = line; *at != '\0'; at++)
        is_ascii &= (unsigned char)*at < 0x80;
    return !is_ascii && strpbrk(line, LETTERS) == NULL;
}

static bool starts_with_a_key(const char *line)
{
    char word[LONGEST_WORD];
    return take_word(&line, LETTERS "_-", word) && setting_key_named(word) != NULL;
}

enum escape_policy bad_line_escapes(const char *line)
{
    bool says_escape = false;
    bool says_none = false;
    bool says_safe = false;
    char word[LONGEST_WORD];
    for (const char *rest = line; take_word(&rest, LETTERS, word);) {
        says_escape |= resembles_escape(word);
        says_none |= strcasecmp(word, "none") == 0;
        says_safe |= strcasecmp(word, "safe") == 0;
    }
    if (says_escape)
        return says_none ? ESCAPES_NONE : ESCAPES_SAFE;
    bool has_only_the_value = (says_none || says_safe) && !starts_with_a_key(line);
    return has_only_the_value || is_in_another_encoding(line) ? ESCAPES_SAFE : ESCAPES_ALL;
}

bool bad_line_may_be_heading(const char *line)
{
    char word[LONGEST_WORD];
    const char *rest = line;
    take_word(&rest, LETTERS "_-", word);
    return strpbrk(line, "[]") != NULL || strcasecmp(word, "default") == 0 ||
           strcasecmp(word, "model") == 0 || strcasecmp(word, "reader") == 0;
}
