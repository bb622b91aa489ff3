#include <locale.h>
#include <string.h>

#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/pcsc/choice.h"
#include "tools/couplerctl/text/output.h"

static const struct command *const commands[] = {
    &list_command,   &watch_command,  &uid_command,      &atr_command,     &send_command,
    &escape_command, &led_command,    &beep_command,     &field_command,   &slot_command,
    &config_command, &key_command,    &dump_command,     &restore_command, &ndef_command,
    &probe_command,  &doctor_command, &selftest_command,
};

static bool print_overview(void)
{
    print("Usage: couplerctl COMMAND [OPTION...] [OPERAND...]\n\n"
          "Shows, sets up and troubleshoots smart card readers.\n\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        print("  %-10s%s\n", commands[i]->name, commands[i]->summary);
    print("\n-r picks a slot, by its number in `list`, its reader's name or part of that. It is\n"
          "not needed when only one slot fits, but a SAM is used only when it is named.\n\n"
          "Examples:\n"
          "  couplerctl list\n"
          "  couplerctl send -r csb6 FFCA000000\n\n"
          "`couplerctl COMMAND --help` and couplerctl(1) say more. --version tells the version.\n");
    return true;
}

// GLib would take the next word for an optional value, and that word may be a byte of an APDU.
static bool complete_bare_wait(char **arguments)
{
    for (char **word = arguments; *word != NULL && strcmp(*word, "--") != 0; word++) {
        if (strcmp(*word, "--wait") != 0)
            continue;
        g_autofree char *next = printable(word[1] != NULL ? word[1] : "");
        if (g_regex_match_simple("^[1-9][0-9]{0,2}$", next, 0, 0))
            return misuse("write --wait=%s for a time-out, or else put --wait last", next);
        g_free(*word);
        *word = g_strdup("--wait=" WAIT_FOREVER);
    }
    return true;
}

static bool run(const struct command *command, char ***arguments)
{
    g_autofree char *reader = NULL;
    g_autofree char *wait = NULL;
    g_autofree char *name = g_strconcat("couplerctl ", command->name, NULL);
    g_set_prgname(name);
    g_autoptr(GOptionContext) context = g_option_context_new(command->operands);
    g_option_context_set_summary(context, command->summary);
    g_option_context_set_description(context, command->details);
    if (command->takes_reader)
        g_option_context_add_main_entries(
            context,
            OPTIONS(TEXT_OPTION("reader", 'r', &reader, "The slot: its number, or part of its name",
                                "SLOT")),
            NULL);
    if (command->takes_wait)
        g_option_context_add_main_entries(
            context,
            OPTIONS(TEXT_OPTION("wait", 0, &wait, "Wait for a card; with no value, without end",
                                "SECONDS")),
            NULL);
    if (command->options != NULL)
        g_option_context_add_main_entries(context, command->options, NULL);

    if (command->takes_wait && !complete_bare_wait(*arguments))
        return false;
    g_autoptr(GError) error = NULL;
    if (!g_option_context_parse_strv(context, arguments, &error))
        return misuse("%s; see `%s --help`", error->message, name);
    char **operands = *arguments + 1;
    unsigned count = g_strv_length(operands);
    if (count < command->min_operands || count > command->max_operands)
        return misuse("usage: %s [OPTION...] %s", name,
                      command->operands != NULL ? command->operands : "");
    return (wait == NULL || set_card_wait(wait)) && command->run(reader, operands);
}

// Options may come before the command too. Returns 0 if there is none.
static int find_command_word(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] != '-')
            return i;
        if (strcmp(argv[i], "-r") == 0 || strcmp(argv[i], "--reader") == 0)
            i++;
    }
    return 0;
}

// GLib does not know that -r0 is -r 0, so such words are split.
static char **arguments_without(int word, char **argv)
{
    g_autoptr(GStrvBuilder) arguments = g_strv_builder_new();
    for (char **each = argv; *each != NULL; each++) {
        const char *text = *each;
        if (text[0] == '-' && g_ascii_isalpha(text[1]) && text[2] != '\0') {
            g_strv_builder_add(arguments, (char[]){'-', text[1], '\0'});
            text += 2;
        }
        if (each != argv + word)
            g_strv_builder_add(arguments, text);
    }
    return g_strv_builder_end(arguments);
}

static bool dispatch(int argc, char **argv)
{
    const char *first = argc > 1 ? argv[1] : "";
    if (strcmp(first, "--version") == 0) {
        print("couplerctl %s\n", PACKAGE_VERSION);
        return true;
    }
    int word = find_command_word(argc, argv);
    if (word == 0 && (strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0))
        return print_overview();
    if (word == 0)
        return misuse("name a command; `couplerctl --help` lists them");

    g_auto(GStrv) arguments = arguments_without(word, argv);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(argv[word], commands[i]->name) == 0)
            return run(commands[i], &arguments);
    return misuse("\"%s\" is no command; `couplerctl --help` lists them", argv[word]);
}

int main(int argc, char **argv)
{
    setlocale(LC_CTYPE, "");
    return exit_status(reserve_standard_streams() && dispatch(argc, argv));
}
