#include "tests/orderings/scenarios.h"

// clang-format off
#define SESSION (CALL_CONNECT | CALL_TRANSMIT)
#define WITH_RESETS (SESSION | CALL_RESET)
#define ANY_CALL (WITH_RESETS | CALL_LEAVE | CALL_UNPOWER)
#define APPLICATION(kinds) .host_is_instant = true, .calls = {ANY_NUMBER}, .kinds_of_call = {kinds}
#define APPLICATIONS_MAKE(count, kinds, other_count, other_kinds) \
    .calls = {count, other_count}, .kinds_of_call = {kinds, other_kinds}
#define CARD(its_proof) .proof = (its_proof), .starts_with_card = true
#define INSTANT_READER CARD(PROOF_POWER), .is_instant = true
#define ORDERLY .is_orderly = true
#define POWERS_CARDS .powers_cards_itself = true

const struct scenario scenarios[] = {
    // The reader does all that it can.
    {"steady taps", .proof = PROOF_UID, ORDERLY, .is_steady = true, .card_moves = 4, .others = 1,
     APPLICATION(SESSION | CALL_LEAVE)},
    {"steady taps of difficult cards", .proof = PROOF_UID, ORDERLY, .is_steady = true, .card_moves = 3,
     .random_cards = 1 << 2, .mute_power_ups = 1, .refused_uids = 1, APPLICATION(WITH_RESETS)},
    {"a backlog", CARD(PROOF_UID), ORDERLY, POWERS_CARDS, .card_moves = 2, APPLICATION(SESSION | CALL_UNPOWER)},
    {"a backlog of two slots", CARD(PROOF_UID), ORDERLY, .card_moves = 1, .others = 2, APPLICATION(WITH_RESETS)},
    {"a suspension", .proof = PROOF_UID, ORDERLY, POWERS_CARDS, .card_moves = 3, .suspensions = 1,
     APPLICATION(SESSION)},
    {"a backlog of contact cards", CARD(PROOF_POWER), ORDERLY, .card_moves = 2, APPLICATION(SESSION)},
    {"a backlog of cards that nothing tells apart", CARD(PROOF_NONE), ORDERLY, POWERS_CARDS, .card_moves = 2,
     APPLICATION(WITH_RESETS)},
    {"a SAM", CARD(PROOF_SOCKET), ORDERLY, .card_moves = 1, APPLICATION(ANY_CALL)},
    {"a sloppy reader", CARD(PROOF_UID), ORDERLY, .says_inactive_on_success = true, .looks = ANY_NUMBER,
     APPLICATION(ANY_CALL)},
    {"late notifications", CARD(PROOF_UID), POWERS_CARDS, .card_moves = 2, APPLICATION(SESSION)},
    {"repeated notifications", CARD(PROOF_UID), POWERS_CARDS, .card_moves = 1, .repeated = 1, .looks = ANY_NUMBER,
     APPLICATION(WITH_RESETS)},
    {"lost notifications", CARD(PROOF_UID), .card_moves = 2, .lost = 2, .looks = ANY_NUMBER, APPLICATION(SESSION)},
    {"random UIDs", CARD(PROOF_UID), .random_cards = 1 << 1 | 1 << 2, .card_moves = 1, APPLICATION(WITH_RESETS)},
    {"a random UID, then a fixed one", CARD(PROOF_UID), .random_cards = 1 << 1, .card_moves = 1,
     APPLICATION(WITH_RESETS)},
    {"a fixed UID, then a random one", CARD(PROOF_UID), .random_cards = 1 << 2, .card_moves = 1,
     APPLICATION(WITH_RESETS)},
    {"mute cards", CARD(PROOF_UID), .card_moves = 1, .mute_power_ups = 1, .refused_uids = 1,
     APPLICATION(WITH_RESETS)},
    {"contact cards and late notifications", CARD(PROOF_POWER), .card_moves = 1, .repeated = 1,
     APPLICATION(ANY_CALL)},

    // pcscd does all that it can.
    {"pcscd alone", INSTANT_READER, .card_moves = 4, .time_outs = 1},
    {"one application", INSTANT_READER, .card_moves = 2, .time_outs = 1, APPLICATIONS_MAKE(ANY_NUMBER, ANY_CALL, 0, 0)},
    {"two applications", INSTANT_READER, .card_moves = 1, APPLICATIONS_MAKE(3, ANY_CALL, 2, ANY_CALL)},
    {"T=0 and direct connections", INSTANT_READER, .card_moves = 1, .uses_t0 = true,
     APPLICATIONS_MAKE(ANY_NUMBER, SESSION | CALL_LEAVE, 3, SESSION | CALL_CONNECT_DIRECTLY | CALL_LEAVE)},
    {"T=1 and a direct connection", INSTANT_READER, .card_moves = 1,
     APPLICATIONS_MAKE(2, SESSION | CALL_CONNECT_DIRECTLY, 0, 0)},
    {"quick calls", INSTANT_READER, .card_moves = 1, .calls_take_no_time = true, APPLICATIONS_MAKE(2, ANY_CALL, 0, 0)},
    {"a late write", INSTANT_READER, .card_moves = 1, .host_may_be_late = true, APPLICATIONS_MAKE(2, ANY_CALL, 0, 0)},
    {"two applications and a slow reader", CARD(PROOF_UID), POWERS_CARDS, .card_moves = 1,
     APPLICATIONS_MAKE(2, SESSION, 1, CALL_CONNECT)},

    // For these, `calls` counts those of the thread that follows the slot, and those of another.
    {"a host that polls", .proof = PROOF_UID, .host = HOST_POLLS, .card_moves = 2, .calls = {ANY_NUMBER, 1}},
    {"a host with any use of threads", INSTANT_READER, .host = HOST_WAITS, .card_moves = 4,
     .calls = {ANY_NUMBER, ANY_NUMBER}},
    {"a slow host", INSTANT_READER, .host = HOST_POLLS, .card_moves = 1, .calls = {2, 1}, .host_may_be_late = true},
};
// clang-format on

const size_t scenario_count = COUNT_OF(scenarios);
