#include "sim/core/fault.h"

#include <string.h>

#include "support/hex.h"
#include "support/text.h"

enum value {
    NO_VALUE,
    MILLISECONDS,
    BYTE_COUNT,
    HEX,
};

static const struct {
    const char *name;
    enum value value;
    bool needs_network;
} actions[] = {
    [FAULT_IGNORE] = {.name = "ignore", .value = NO_VALUE},
    [FAULT_DELAY] = {.name = "delay", .value = MILLISECONDS},
    [FAULT_BUSY] = {.name = "busy", .value = MILLISECONDS},
    [FAULT_STATUS] = {.name = "status", .value = HEX},
    [FAULT_REPLACE] = {.name = "replace", .value = HEX},
    [FAULT_PULL] = {.name = "pull", .value = NO_VALUE},
    [FAULT_SWAP] = {.name = "swap", .value = NO_VALUE},
    [FAULT_DROP] = {.name = "drop", .value = NO_VALUE},
    [FAULT_DUPLICATE] = {.name = "duplicate", .value = NO_VALUE},
    [FAULT_TRUNCATE] = {.name = "truncate", .value = NO_VALUE},
    [FAULT_PAD] = {.name = "pad", .value = BYTE_COUNT},
    [FAULT_CORRUPT] = {.name = "corrupt", .value = NO_VALUE},
    [FAULT_STALL] = {.name = "stall", .value = NO_VALUE},
    [FAULT_NOISE] = {.name = "noise", .value = BYTE_COUNT},
    [FAULT_HANG_UP] = {.name = "hang-up", .value = NO_VALUE, .needs_network = true},
    [FAULT_HALF_OPEN] = {.name = "half-open", .value = NO_VALUE, .needs_network = true},
    [FAULT_SPLIT] = {.name = "split", .value = BYTE_COUNT, .needs_network = true},
    [FAULT_JOIN] = {.name = "join", .value = NO_VALUE, .needs_network = true},
};

// In the order of their bits.
static const char *const targets[] = {"apdu",   "power-on",   "power-off",    "status",
                                      "escape", "parameters", "notification", "ack"};

enum {
    ALWAYS = 0,
    MAX_MILLISECONDS = 3600000,
    MAX_BYTE_COUNT = 16384,
};

struct rule {
    struct fault fault;
    unsigned targets;
    unsigned times;
    unsigned after;
    double chance;
    GRand *random;
    char *description; // while the rule is bound to fire and has not yet
};

static bool parse_value(const char *name, enum value kind, const char *value, struct fault *fault,
                        GError **error)
{
    struct buffer data = buffer_on(fault->data, sizeof fault->data);
    if (kind == NO_VALUE && value != NULL)
        return fail(error, "the fault %s takes no value", name);
    if (kind == MILLISECONDS &&
        !text_to_number(value != NULL ? value : "", 0, MAX_MILLISECONDS, &fault->amount))
        return fail(error, "write %s=MILLISECONDS, up to %d", name, MAX_MILLISECONDS);
    if (kind == BYTE_COUNT &&
        !text_to_number(value != NULL ? value : "", 1, MAX_BYTE_COUNT, &fault->amount))
        return fail(error, "write %s=BYTES, from 1 to %d", name, MAX_BYTE_COUNT);
    if (kind == HEX && (value == NULL || !hex_parse(value, &data)))
        return fail(error, "write %s=HEX, with up to %zu bytes", name, sizeof fault->data);
    fault->data_size = data.size;
    if (fault->action == FAULT_STATUS && (data.size < 1 || data.size > 2))
        return fail(error, "write status=HEX, with CCID's two status bytes or e-PC/SC's one");
    return true;
}

static bool parse_action(const char *text, struct fault *fault, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(text, "=", 2);
    for (size_t i = FAULT_NONE + 1; i < COUNT_OF(actions) && parts[0] != NULL; i++) {
        if (g_ascii_strcasecmp(parts[0], actions[i].name) == 0) {
            fault->action = (enum fault_action)i;
            return parse_value(actions[i].name, actions[i].value, parts[1], fault, error);
        }
    }
    return fail(error, "\"%s\" is no fault; `coupler-sim fault --help` lists them", text);
}

static bool parse_targets(const char *text, unsigned *bits, GError **error)
{
    g_auto(GStrv) names = g_strsplit(text, ",", -1);
    for (char **name = names; *name != NULL; name++) {
        unsigned found = g_ascii_strcasecmp(*name, "any") == 0 ? ~0U : 0;
        for (size_t i = 0; i < COUNT_OF(targets); i++)
            if (g_ascii_strcasecmp(*name, targets[i]) == 0)
                found = 1U << i;
        if (found == 0)
            return fail(error,
                        "\"%s\" is nothing to put a fault on; see `coupler-sim fault --help`",
                        *name);
        *bits |= found;
    }
    return *bits != 0 || fail(error, "--on is empty");
}

static bool parse_schedule(const struct fault_request *request, struct rule *rule, unsigned *seed,
                           GError **error)
{
    rule->times = request->chance != NULL ? ALWAYS : 1;
    if (request->times != NULL && g_ascii_strcasecmp(request->times, "always") == 0)
        rule->times = ALWAYS;
    else if (request->times != NULL && !text_to_number(request->times, 1, G_MAXUINT, &rule->times))
        return fail(error, "--times takes a count, or \"always\"");
    if (request->after != NULL && !text_to_number(request->after, 0, G_MAXUINT, &rule->after))
        return fail(error, "--after takes a count");
    if (request->seed != NULL && !text_to_number(request->seed, 0, G_MAXUINT, seed))
        return fail(error, "--seed takes a whole number");

    char *end = "";
    rule->chance = request->chance != NULL ? g_ascii_strtod(request->chance, &end) : 100;
    if ((*end != '\0' && strcmp(end, "%") != 0) || !(rule->chance > 0 && rule->chance <= 100))
        return fail(error, "--chance takes a percentage above 0, up to 100");
    return true;
}

bool faults_add(struct faults *faults, const struct fault_request *request, GError **error)
{
    struct rule rule = {0};
    unsigned seed = 1;
    const char *target_names = request->targets != NULL ? request->targets : "apdu";
    if (!parse_action(request->action, &rule.fault, error) ||
        !parse_targets(target_names, &rule.targets, error) ||
        !parse_schedule(request, &rule, &seed, error))
        return false;
    if (actions[rule.fault.action].needs_network && !request->is_on_network)
        return fail(error, "the fault %s needs a network reader, such as the e663",
                    actions[rule.fault.action].name);
    rule.targets = rule.fault.action == FAULT_STALL ? ON_WRITE : rule.targets & ~(unsigned)ON_WRITE;
    rule.random = g_rand_new_with_seed(seed);
    if (request->chance == NULL)
        rule.description = g_strdup_printf("%s on %s", actions[rule.fault.action].name,
                                           rule.targets == ON_WRITE ? "write" : target_names);
    faults->rules = g_list_append(faults->rules, g_memdup2(&rule, sizeof rule));
    return true;
}

static void free_rule(void *rule)
{
    g_rand_free(((struct rule *)rule)->random);
    g_free(((struct rule *)rule)->description);
    g_free(rule);
}

void faults_clear(struct faults *faults)
{
    g_list_free_full(g_steal_pointer(&faults->rules), free_rule);
}

GPtrArray *faults_waiting(const struct faults *faults)
{
    GPtrArray *descriptions = g_ptr_array_new();
    for (const GList *item = faults->rules; item != NULL; item = item->next) {
        const struct rule *rule = item->data;
        if (rule->description != NULL)
            g_ptr_array_add(descriptions, rule->description);
    }
    return descriptions;
}

struct fault faults_draw(struct faults *faults, enum fault_target target)
{
    for (GList *item = faults->rules; item != NULL; item = item->next) {
        struct rule *rule = item->data;
        if (!(rule->targets & target))
            continue;
        if (rule->after > 0) {
            rule->after--;
            continue;
        }
        if (g_rand_double_range(rule->random, 0, 100) >= rule->chance)
            continue;

        g_clear_pointer(&rule->description, g_free);
        struct fault fault = rule->fault;
        fault.seed = g_rand_int(rule->random);
        if (rule->times != ALWAYS && --rule->times == 0) {
            faults->rules = g_list_delete_link(faults->rules, item);
            free_rule(rule);
        }
        return fault;
    }
    return (struct fault){.action = FAULT_NONE};
}

unsigned fault_mangle(const struct fault *fault, GByteArray *message)
{
    guint size = message->len;
    switch (fault->action) {
    case FAULT_DROP:
    case FAULT_IGNORE:
        return 0;
    case FAULT_DUPLICATE:
        return 2;
    case FAULT_TRUNCATE:
        g_byte_array_set_size(message, 1 + fault->seed % (size - 1));
        break;
    case FAULT_CORRUPT:
        message->data[fault->seed / 8 % size] ^= (uint8_t)(1 << fault->seed % 8);
        break;
    case FAULT_PAD:
        g_byte_array_set_size(message, size + fault->amount);
        memset(message->data + size, 0, fault->amount);
        break;
    case FAULT_NOISE: {
        g_autoptr(GRand) random = g_rand_new_with_seed(fault->seed);
        for (unsigned i = 0; i < fault->amount; i++)
            g_byte_array_prepend(message, &(guint8){(guint8)g_rand_int(random)}, 1);
        break;
    }
    default:
        break;
    }
    return 1;
}
