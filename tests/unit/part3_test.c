// What each family is sent for each command of PC/SC Part 3. The sections are those of the CSB6,
// ACR128U and Multi-ISO manuals. For the other readers, a family's `sources` name the documents.
#include <stdio.h>
#include <string.h>

#include "tests/unit/harness.h"
#include "tests/unit/scripted_part3.h"

// The application's APDU, what the reader is sent for it and answers, and the response.
#define APDU(command) ">" command
#define SENT(command, answer) "T" command, "A" answer
#define ESCAPE(command, answer) "E" command, "A" answer
#define GIVES(response) "<" response
#define PASSES(command, response) APDU(command), SENT(command, response), GIVES(response)
#define REFUSED(command, status) APDU(command), SENT(command, status)

#define SPRINGCARD "CSB6,K663,H663,H512,E663,"
#define SPRINGCORE "SpringCore,"
#define MULTI_ISO "Multi-ISO RS232,Multi-ISO USB,"
#define OTHERS NULL

#define CLASSIC_1K STORAGE_ATR("03 00 01", "6A")
#define ULTRALIGHT STORAGE_ATR("03 00 03", "68")
#define ULTRALIGHT_C STORAGE_ATR("03 00 3A", "51")
#define DESFIRE "3B 81 80 01 80 80"

#define OK "90 00"
#define KEY "A0 A1 A2 A3 A4 A5"
#define BLOCK(x) \
    x "0 " x "1 " x "2 " x "3 " x "4 " x "5 " x "6 " x "7 " x "8 " x "9 " x "A " x "B " x "C " x \
      "D " x "E " x "F "
#define OBJECTS_OK "C0 03 00 90 00 "

struct dialogue {
    const char *families; // OTHERS is for those that no earlier dialogue names
    const char *turns[28];
};

// clang-format off
static const struct dialogue uid[] = {
    {OTHERS, {PASSES("FF CA 00 00 00", "11 22 33 44 " OK)}},
};

// The ACR128U (6.1) and the Multi-ISO (6.8.1) know only Le = 00.
static const struct dialogue uid_with_a_length[] = {
    {"ACR128U,ACR1552U," MULTI_ISO,
     {REFUSED("FF CA 00 00 02", "63 00"), SENT("FF CA 00 00 00", "11 22 33 44 " OK), GIVES("6C 04"),
      REFUSED("FF CA 00 00 06", "67 00"), SENT("FF CA 00 00 00", "11 22 33 44 " OK),
      GIVES("11 22 33 44 00 00 62 82"),
      PASSES("FF CA 00 00 04", "11 22 33 44 " OK)}},
    {OTHERS, {PASSES("FF CA 00 00 02", "6C 04"), PASSES("FF CA 00 00 06", "63 00")}},
};

static const struct dialogue historical_bytes[] = {
    {MULTI_ISO, {APDU("FF CA 01 00 00"), GIVES("80 " OK)}},
    {OTHERS, {PASSES("FF CA 01 00 00", "06 75 77 81 02 80 " OK)}},
};

#define LOAD_5 "FF 82 00 05 06 " KEY
#define LOG_IN(key) "FF 86 00 00 05 01 00 04 " key
#define LOGS_IN_TWICE(loading, key) \
    APDU(LOG_IN("61 05")), loading, SENT(LOG_IN(key), OK), GIVES(OK), \
    APDU(LOG_IN("61 05")), SENT(LOG_IN(key), OK), GIVES(OK)
#define MULTI_ISO_LOADS(key) \
    ESCAPE("83 00 00 00 00 00 00 00 00 00 00", "00"), ESCAPE("82 00 " key " " KEY, "00")
static const struct dialogue volatile_key_5_as_b[] = {
    // 2.2.2 and 2.2.3: B keys are loaded as 10 to 13, and named as 00 to 03.
    {SPRINGCARD, {APDU(LOAD_5), GIVES(OK), LOGS_IN_TWICE(SENT("FF 82 00 13 06 " KEY, OK), "61 03")}},
    {SPRINGCORE,
     {PASSES(LOAD_5, OK), REFUSED(LOG_IN("61 05"), "69 82"),
      SENT("FF 86 00 05 05 01 00 04 61 00", OK), GIVES(OK),
      PASSES("FF 86 00 05 05 01 00 04 61 00", OK)}},
    // 7.1: only key 20 is volatile.
    {"ACR128U,ACR1281U-C1,",
     {APDU(LOAD_5), GIVES(OK), LOGS_IN_TWICE(SENT("FF 82 00 20 06 " KEY, OK), "61 20")}},
    {"ACR122U,ACR1252U,",
     {APDU(LOAD_5), GIVES(OK), LOGS_IN_TWICE(SENT("FF 82 00 01 06 " KEY, OK), "61 01")}},
    {"ACR1251,ACR1552U,",
     {REFUSED(LOAD_5, "63 00"), GIVES(OK), LOGS_IN_TWICE(SENT("FF 82 00 01 06 " KEY, OK), "61 01")}},
    // 6.1.1, and the worked example for a MIFARE Classic.
    {"Multi-ISO RS232,", {APDU(LOAD_5), GIVES(OK), LOGS_IN_TWICE(MULTI_ISO_LOADS("24 61"), "00 24")}},
    {"Multi-ISO USB,", {PASSES(LOAD_5, OK), PASSES(LOG_IN("61 05"), OK)}},
};

static const struct dialogue stored_key[] = {
    {"Multi-ISO RS232,",
     {APDU("FF 82 20 05 06 " KEY), MULTI_ISO_LOADS("05 60"), GIVES(OK),
      APDU("FF 82 20 50 06 " KEY), GIVES("69 88"), APDU("FF 82 20 05 01 A0"), GIVES("69 89")}},
    {OTHERS, {PASSES("FF 82 20 05 06 " KEY, OK), PASSES("FF 82 20 05 01 A0", "69 89")}},
};

static const struct dialogue obsolete_login[] = {
    {SPRINGCARD, {APDU("FF 88 00 04 60 02"), SENT(LOG_IN("60 02"), "69 82"), GIVES("69 82")}},
    {SPRINGCORE, {APDU("FF 88 00 04 60 02"), SENT("FF 86 00 02 05 01 00 04 60 00", OK), GIVES(OK)}},
    {MULTI_ISO, {APDU("FF 88 00 04 60 02"), SENT(LOG_IN("00 02"), OK), GIVES(OK)}},
    {OTHERS, {PASSES("FF 88 00 04 60 05", OK)}}, // 7.1.1
};

#define SECTOR BLOCK("4") BLOCK("5") BLOCK("6") BLOCK("7")
#define READS_EACH_BLOCK(le) \
    APDU("FF B0 00 04 40"), \
    SENT("FF B0 00 04 " le, BLOCK("4") OK), SENT("FF B0 00 05 " le, BLOCK("5") OK), \
    SENT("FF B0 00 06 " le, BLOCK("6") OK), SENT("FF B0 00 07 " le, BLOCK("7") OK), GIVES(SECTOR OK)
static const struct dialogue classic_sector_read[] = {
    {SPRINGCARD SPRINGCORE, {PASSES("FF B0 00 04 40", SECTOR OK)}},
    {"ACR122U,", {READS_EACH_BLOCK("10")}},
    {MULTI_ISO, {READS_EACH_BLOCK("00")}}, // 6.1.3
    // 7.2: a trailer is read alone.
    {OTHERS,
     {APDU("FF B0 00 04 40"), SENT("FF B0 00 04 30", BLOCK("4") BLOCK("5") BLOCK("6") OK),
      SENT("FF B0 00 07 10", BLOCK("7") OK), GIVES(SECTOR OK),
      APDU("FF B0 00 06 30"), GIVES("69 82")}},
};

#define WRITE_TWO_BLOCKS "FF D6 00 04 20 " BLOCK("4") BLOCK("5")
static const struct dialogue classic_write[] = {
    {SPRINGCORE "ACR122U," MULTI_ISO, // 6.1.2
     {APDU(WRITE_TWO_BLOCKS), SENT("FF D6 00 04 10 " BLOCK("4"), OK),
      SENT("FF D6 00 05 10 " BLOCK("5"), OK), GIVES(OK),
      APDU(WRITE_TWO_BLOCKS), SENT("FF D6 00 04 10 " BLOCK("4"), "69 82"), GIVES("69 82")}},
    {OTHERS, {PASSES(WRITE_TWO_BLOCKS, OK)}}, // 4.3.1; 7.3
};

#define READS_FOUR_PAGES_TWICE(le) \
    APDU("FF B0 00 04 20"), SENT("FF B0 00 04 " le, BLOCK("4") OK), \
    SENT("FF B0 00 08 " le, BLOCK("8") OK), GIVES(BLOCK("4") BLOCK("8") OK), \
    APDU("FF B0 00 28 20"), SENT("FF B0 00 28 " le, BLOCK("2") OK), \
    SENT("FF B0 00 2C " le, "63 00"), GIVES(BLOCK("2") "62 82")
static const struct dialogue type2_read[] = {
    {"ACR128U,ACR122U,ACR1281U-C1,ACR1252U,", {READS_FOUR_PAGES_TWICE("10")}}, // 7.2
    {MULTI_ISO, {READS_FOUR_PAGES_TWICE("00")}},                               // 6.2.4
    {OTHERS, {PASSES("FF B0 00 04 20", BLOCK("4") BLOCK("8") OK)}},
};

#define WRITE_TWO_PAGES "FF D6 00 04 08 01 02 03 04 05 06 07 08"
#define FIRST_PAGE "FF D6 00 04 04 01 02 03 04"
#define SECOND_PAGE "FF D6 00 05 04 05 06 07 08"
static const struct dialogue type2_write[] = {
    {SPRINGCARD SPRINGCORE "ACR122U," MULTI_ISO, // 2.2.5; 6.2.3
     {APDU(WRITE_TWO_PAGES), SENT(FIRST_PAGE, OK), SENT(SECOND_PAGE, OK), GIVES(OK),
      APDU(WRITE_TWO_PAGES), SENT(FIRST_PAGE, OK), SENT(SECOND_PAGE, "63 00"), GIVES("65 81")}},
    // 7.3 allows a multiple of 4. 63 00 does not tell how far that came, so the tag is asked.
    {OTHERS,
     {PASSES(WRITE_TWO_PAGES, OK),
      REFUSED(WRITE_TWO_PAGES, "63 00"), SENT("FF B0 00 04 04", "01 02 03 04 " OK),
      SENT("FF B0 00 05 04", "00 00 00 00 " OK), SENT(SECOND_PAGE, OK), GIVES(OK)}},
};

static const struct dialogue iso15693_write[] = {
    // A write has exactly the size of a block, and a read with Le = 00 always works (2.2.4).
    {SPRINGCARD SPRINGCORE,
     {APDU(WRITE_TWO_PAGES), SENT("FF B0 00 00 00", "E1 40 0E 01 " OK), SENT(FIRST_PAGE, OK),
      SENT(SECOND_PAGE, OK), GIVES(OK)}},
    // 6.4.1 and 6.4.2, in the form of the worked examples.
    {MULTI_ISO,
     {APDU(WRITE_TWO_PAGES), SENT("FF CA 00 00 00", "BA 4D CC 08 00 01 04 E0 " OK),
      SENT("FF FC 00 00 03 20 00 00", "E1 40 0E 01 " OK),
      SENT("FF FC 00 00 06 21 04 01 02 03 04", OK), SENT("FF FC 00 00 06 21 05 05 06 07 08", OK),
      GIVES(OK)}},
    {OTHERS, {PASSES(WRITE_TWO_PAGES, OK)}},
};

#define TAKE_100 "FF C2 00 03 0B A1 09 80 01 05 81 04 64 00 00 00"
#define ACS_TAKES_100 SENT("FF D7 00 05 05 02 00 00 00 64", OK), GIVES(OBJECTS_OK OK) // 7.4.1
static const struct dialogue decrement[] = {
    {SPRINGCARD, // 2.3.3 b
     {APDU(TAKE_100), GIVES("C0 03 01 69 82 " OK), PASSES(LOG_IN("60 02"), OK),
      APDU(TAKE_100), SENT("FF F5 C0 05 06 00 00 00 64 60 02", OK), GIVES(OBJECTS_OK OK)}},
    {SPRINGCORE,
     {PASSES(LOG_IN("60 00"), OK),
      APDU(TAKE_100), SENT("FF F5 C0 05 04 00 00 00 64", OK), GIVES(OBJECTS_OK OK)}},
    {"ACR128U,ACR122U,ACR1252U,", {PASSES(LOG_IN("60 00"), OK), APDU(TAKE_100), ACS_TAKES_100}},
    {MULTI_ISO, // 6.1.5
     {PASSES(LOG_IN("00 24"), OK),
      APDU(TAKE_100), SENT("FF FC 00 00 06 C0 05 64 00 00 00", OK), GIVES(OBJECTS_OK OK)}},
    // A reader that has data objects and fails may have taken the money.
    {OTHERS,
     {PASSES(LOG_IN("60 00"), OK), REFUSED(TAKE_100, "6A 81"), ACS_TAKES_100,
      REFUSED(TAKE_100, "63 00"), SENT("FF C2 00 00 02 80 00", OBJECTS_OK "80 03 01 00 00 " OK),
      GIVES("63 00")}},
};

#define START "FF C2 00 00 02 81 00"
#define END "FF C2 00 00 02 82 00"
#define READ_PAGE_4 "FF C2 00 01 0B 5F 46 04 A0 86 01 00 95 02 30 04" // within 100 ms
#define PAGES OBJECTS_OK "92 01 00 96 02 00 00 97 10 " BLOCK("4") OK
#define FRAME_IS(...) \
    GIVES(OBJECTS_OK OK), APDU(READ_PAGE_4), SENT(__VA_ARGS__), GIVES(PAGES), APDU(END)
#define TRACKING_PAUSES(frame) \
    APDU(START), SENT("FF FB 01 00", OK), FRAME_IS(frame, BLOCK("4") OK), SENT("FF FB 00 00", OK), \
    GIVES(OBJECTS_OK OK)
static const struct dialogue session[] = {
    {SPRINGCARD, {TRACKING_PAUSES("FF FE 01 08 02 30 04 00")}}, // 2.3.4, 2.3.5
    {SPRINGCORE, {TRACKING_PAUSES("FF FE 01 00 02 30 04 00")}},
    {"ACR128U,", {APDU(START), FRAME_IS("FF B0 00 04 10", BLOCK("4") OK), GIVES(OBJECTS_OK OK)}},
    {"ACR1281U-C1,ACR1251,",
     {REFUSED(START, "6A 81"), FRAME_IS("FF B0 00 04 10", BLOCK("4") OK), GIVES(OBJECTS_OK OK)}},
    {"ACR122U,", // the PN532's InCommunicateThru, as libnfc sends it
     {APDU(START), FRAME_IS("FF 00 00 00 04 D4 42 30 04", "D5 43 00 " BLOCK("4") OK),
      GIVES(OBJECTS_OK OK)}},
    {MULTI_ISO, // 6.8.2
     {APDU(START), FRAME_IS("FF FD 08 01 02 30 04 00", BLOCK("4") OK), GIVES(OBJECTS_OK OK)}},
    {OTHERS, {PASSES(START, OBJECTS_OK OK), PASSES(READ_PAGE_4, PAGES), PASSES(END, OBJECTS_OK OK)}},
};

#define TOPIC(dialogues, card) {#dialogues, dialogues, COUNT_OF(dialogues), card}
static const struct topic {
    const char *name;
    const struct dialogue *dialogues;
    size_t count;
    const char *atr;
} topics[] = {
    TOPIC(uid, CLASSIC_1K),
    TOPIC(uid_with_a_length, CLASSIC_1K),
    TOPIC(historical_bytes, DESFIRE),
    TOPIC(volatile_key_5_as_b, CLASSIC_1K),
    TOPIC(stored_key, CLASSIC_1K),
    TOPIC(obsolete_login, CLASSIC_1K),
    TOPIC(classic_sector_read, CLASSIC_1K),
    TOPIC(classic_write, CLASSIC_1K),
    TOPIC(type2_read, ULTRALIGHT_C),
    TOPIC(type2_write, ULTRALIGHT),
    TOPIC(iso15693_write, ICODE_SLI_ATR),
    TOPIC(decrement, CLASSIC_1K),
    TOPIC(session, ULTRALIGHT),
};
// clang-format on

enum {
    NEVER = -1
};

static struct {
    char title[64];
    const char *const *turn;
    int exchanges;
    int failing; // the exchange at which the link fails
} play;

// The bytes of the next turn, which must be of this kind. `seen` is for the failure's message.
static struct bytes take_turn(char kind, struct bytes seen)
{
    const char *turn = *play.turn != NULL ? *play.turn++ : "the end";
    ck_assert_msg(turn[0] == kind && (seen.size == 0 || bytes_equal(seen, hex(turn + 1))),
                  "%s: %c%s in place of %s", play.title, kind, hex_of(seen), turn);
    return hex(turn + 1);
}

static bool link_has_failed(void)
{
    return play.failing != NEVER && play.exchanges > play.failing;
}

static enum outcome follow_script(bool is_escape, struct bytes command, struct buffer *answer)
{
    ck_assert_msg(!link_has_failed(), "%s: %s follows a failure", play.title, hex_of(command));
    take_turn(is_escape ? 'E' : 'T', command);
    play.exchanges++;
    if (link_has_failed())
        return OUTCOME_TIMEOUT;
    put_bytes(answer, take_turn('A', NO_BYTES));
    return OUTCOME_OK;
}

static const struct dialogue *dialogue_for(const struct topic *topic, const struct family *family)
{
    char name[32];
    snprintf(name, sizeof name, "%s,", family->name);
    for (const struct dialogue *each = topic->dialogues; each < topic->dialogues + topic->count;
         each++)
        if (each->families == OTHERS || strstr(each->families, name) != NULL)
            return each;
    return NULL;
}

// Returns how many exchanges there were.
static int run_dialogue(const struct topic *topic, const struct model *model, int failing)
{
    snprintf(play.title, sizeof play.title, "%s on %s", topic->name, model->name);
    const struct dialogue *dialogue = dialogue_for(topic, model->family);
    ck_assert_msg(dialogue != NULL, "%s has no dialogue", play.title);
    play.turn = dialogue->turns;
    play.exchanges = 0;
    play.failing = failing;
    scripted_part3_start(model->vendor, model->family, topic->atr, follow_script);
    while (*play.turn != NULL && !link_has_failed()) {
        struct buffer response = LOCAL_BUFFER(258);
        enum outcome outcome = scripted_part3_transmit(take_turn('>', NO_BYTES), &response);
        ck_assert_msg(outcome == (link_has_failed() ? OUTCOME_TIMEOUT : OUTCOME_OK), "%s",
                      play.title);
        if (outcome == OUTCOME_OK) {
            ck_assert_uint_ge(response.size, 2);
            take_turn('<', buffer_bytes(&response));
        }
    }
    return play.exchanges;
}

START_TEST(each_reader_gets_the_commands_of_its_manual)
{
    for (size_t i = 0; model_at(i) != NULL; i++)
        run_dialogue(&topics[_i], model_at(i), NEVER);
}
END_TEST

START_TEST(nothing_follows_an_exchange_that_failed)
{
    for (size_t i = 0; model_at(i) != NULL; i++) {
        int exchanges = run_dialogue(&topics[_i], model_at(i), NEVER);
        for (int failing = 0; failing < exchanges; failing++)
            ck_assert_int_eq(run_dialogue(&topics[_i], model_at(i), failing), failing + 1);
    }
}
END_TEST

void add_part3_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_reader_gets_the_commands_of_its_manual, 0, COUNT_OF(topics));
    tcase_add_loop_test(tests, nothing_follows_an_exchange_that_failed, 0, COUNT_OF(topics));
}
