#include "tests/orderings/explorer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_MOVES = 48,
    TICKS_TO_REST = 6,
    MOST_STEPS_TO_REST = 400,
    // A state is known by 64 bits, so among 2^25 the chance of any mix-up is under 1 in 30,000.
    TABLE_BITS = 25,
    MOST_STATES = 3 << (TABLE_BITS - 2),
    NO_STATE = 0,
};

struct move {
    struct world world;
    const char *actor;
    const char *what;
    bool is_own;
    const char *broken_rule;
    enum limit limit;
};

struct moves {
    struct move list[MOST_MOVES];
    size_t count;
};

// How a state was first reached, and where its first own move leads.
struct state {
    uint64_t fingerprint;
    uint32_t parent;
    uint32_t own_successor;
    uint8_t move;
};

struct level {
    struct world *worlds;
    size_t count;
    size_t capacity;
};

struct search {
    struct exploration *result;
    enum limit shown;
    uint32_t *table;
    struct state *states; // from 1 on
    struct level next_level;
};

const struct scenario *scenario;
static struct moves *offered;

static struct world *offer(const struct world *world, const char *actor, const char *what,
                           bool is_own)
{
    if (offered->count == MOST_MOVES)
        abort();
    struct move *move = &offered->list[offered->count++];
    memcpy(&move->world, world, sizeof *world);
    move->actor = actor;
    move->what = what;
    move->is_own = is_own;
    move->broken_rule = NULL;
    return &move->world;
}

struct world *own_move(const struct world *world, const char *actor, const char *what)
{
    return offer(world, actor, what, true);
}

struct world *chance_move(const struct world *world, const char *actor, const char *what)
{
    return offer(world, actor, what, false);
}

void name_move(const char *what)
{
    offered->list[offered->count - 1].what = what;
}

// A limit that only costs a session must not hide a worse fault.
void break_rule(const char *rule, enum limit limit)
{
    struct move *move = &offered->list[offered->count - 1];
    if (move->broken_rule == NULL || move->limit == LIMIT_SESSION_ENDS) {
        move->broken_rule = rule;
        move->limit = limit;
    }
}

static void list_moves(const struct world *world, struct moves *moves)
{
    offered = moves;
    moves->count = 0;
    world_moves(world);
}

static const struct move *first_own(const struct moves *moves)
{
    for (size_t i = 0; i < moves->count; i++)
        if (moves->list[i].is_own)
            return &moves->list[i];
    return NULL;
}

bool has_own_move(void)
{
    return first_own(offered) != NULL;
}

static uint64_t fingerprint_of(const struct world *world)
{
    uint64_t hash = 0;
    for (size_t at = 0; at < sizeof *world; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, (const char *)world + at, sizeof word);
        hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
        hash ^= hash >> 29;
    }
    return hash;
}

static uint32_t visit(struct search *search, const struct world *world, uint32_t parent,
                      size_t move)
{
    uint64_t fingerprint = fingerprint_of(world);
    size_t place = fingerprint >> (64 - TABLE_BITS);
    for (; search->table[place] != NO_STATE; place = (place + 1) % (1U << TABLE_BITS))
        if (search->states[search->table[place]].fingerprint == fingerprint)
            return search->table[place];

    struct level *level = &search->next_level;
    if (level->count == level->capacity) {
        level->capacity = 2 * level->capacity + 1;
        struct world *grown = realloc(level->worlds, level->capacity * sizeof *world);
        if (grown == NULL || search->result->states + level->capacity >= MOST_STATES)
            abort();
        level->worlds = grown;
    }
    memcpy(&level->worlds[level->count++], world, sizeof *world);
    uint32_t number = (uint32_t)++search->result->states;
    search->states[number] = (struct state){fingerprint, parent, NO_STATE, (uint8_t)move};
    return search->table[place] = number;
}

static void say(struct exploration *result, const char *actor, const char *what)
{
    size_t used = strlen(result->counter_example);
    snprintf(result->counter_example + used, sizeof result->counter_example - used, "\n    %s %s",
             actor, what);
}

static void tell_story(struct search *search, uint32_t state, const char *rule)
{
    static struct moves moves;
    uint8_t path[UINT8_MAX];
    size_t length = 0;
    for (; search->states[state].parent != NO_STATE && length < sizeof path;
         state = search->states[state].parent)
        path[length++] = search->states[state].move;

    struct exploration *result = search->result;
    snprintf(result->counter_example, sizeof result->counter_example,
             "In \"%s\", it does not hold that %s:", scenario->name, rule);
    struct world world;
    world_start(&world);
    while (length > 0) {
        list_moves(&world, &moves);
        const struct move *move = &moves.list[path[--length]];
        say(result, move->actor, move->what);
        world = move->world;
    }
}

// Returns whether the world after the move is worth going on from.
static bool judge(struct search *search, uint32_t state, const struct move *move)
{
    if (move->broken_rule == NULL)
        return true;
    struct exploration *result = search->result;
    result->met_limit[move->limit] = true;
    if (move->limit == search->shown && result->counter_example[0] == '\0') {
        const char *actor = move->actor;
        const char *what = move->what;
        tell_story(search, state, move->broken_rule);
        say(result, actor, what);
    }
    return move->limit == LIMIT_SESSION_ENDS;
}

static void judge_with(struct search *search, uint32_t state, const struct world *world,
                       void (*rules)(const struct world *), const char *when)
{
    static struct moves verdict;
    offered = &verdict;
    verdict.count = 0;
    rules(chance_move(world, "and", when));
    judge(search, state, verdict.list);
}

// Nothing more happens by chance, and time passes whenever all wait.
static void judge_at_rest(struct search *search, uint32_t state, const struct world *idle)
{
    static struct moves moves;
    struct world world = *idle;
    unsigned ticks = 0;
    for (unsigned i = 0; i < MOST_STEPS_TO_REST; i++) {
        list_moves(&world, &moves);
        const struct move *own = first_own(&moves);
        if (own == NULL && ticks++ == TICKS_TO_REST)
            break;
        if (own != NULL)
            world = own->world;
        else
            world_pass_time(&world);
    }
    judge_with(search, state, &world, judge_world_at_rest, "all comes to rest");
}

static void expand(struct search *search, uint32_t state, const struct world *world)
{
    static struct moves moves;
    list_moves(world, &moves);
    const struct move *own = first_own(&moves);
    for (size_t i = 0; i < moves.count; i++) {
        const struct move *move = &moves.list[i];
        uint32_t successor =
            judge(search, state, move) ? visit(search, &move->world, state, i) : NO_STATE;
        if (move == own)
            search->states[state].own_successor = successor;
    }
    judge_with(search, state, world, judge_any_world, "the driver has had its time");
    if (own == NULL) {
        judge_with(search, state, world, judge_idle_world, "all wait, with no time passing");
        judge_at_rest(search, state, world);
    }
}

// Own moves that lead round in a circle need no cause from outside.
static void look_for_spins(struct search *search)
{
    uint32_t *walk_of = calloc(search->result->states + 1, sizeof *walk_of);
    for (uint32_t first = 1; walk_of != NULL && first <= search->result->states; first++) {
        uint32_t state = first;
        for (; state != NO_STATE && walk_of[state] == 0;
             state = search->states[state].own_successor)
            walk_of[state] = first;
        if (state != NO_STATE && walk_of[state] == first) {
            tell_story(search, state, "nothing spins");
            say(search->result, "and", "the steps that follow come back here for ever");
            break;
        }
    }
    free(walk_of);
}

void explore(const struct scenario *chosen, enum limit shown, struct exploration *exploration)
{
    scenario = chosen;
    *exploration = (struct exploration){0};
    struct search search = {
        .result = exploration,
        .shown = shown,
        .table = calloc(1U << TABLE_BITS, sizeof *search.table),
        .states = calloc(MOST_STATES + 1, sizeof *search.states),
    };
    if (search.table == NULL || search.states == NULL)
        abort();
    struct world start;
    static struct moves none;
    offered = &none;
    world_start(&start);
    visit(&search, &start, NO_STATE, 0);

    // States are numbered in the order in which they are expanded.
    uint32_t state = 1;
    while (search.next_level.count > 0 && exploration->counter_example[0] == '\0') {
        struct level level = search.next_level;
        search.next_level = (struct level){0};
        for (size_t i = 0; i < level.count; i++)
            expand(&search, state++, &level.worlds[i]);
        free(level.worlds);
    }
    if (exploration->counter_example[0] == '\0')
        look_for_spins(&search);
    free(search.next_level.worlds);
    free(search.table);
    free(search.states);
}
