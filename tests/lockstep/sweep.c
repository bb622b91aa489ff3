#include "tests/lockstep/sweep.h"

#include "ifdhandler/ifd-coupler.h"
#include "sim/firmwares/acs/acs.h"
#include "sim/firmwares/springcard/springcard.h"
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/wire.h"
#include "tests/lockstep/descriptors.h"
#include "tests/lockstep/session.h"

enum {
    // Rule 11 of the design, and what a healthy reader's own open and command take here.
    MOST_DELAY_MS = 1000,
    NEIGHBOUR_OPEN_MS = 60,
    NEIGHBOUR_COMMAND_MS = 10,
    STEP_MS = 5000,
    // `timeout`, and then the longest pause between two tries to open the link.
    RECOVERY_MS = 50000,
    MOST_ERRORS = 8,
};

struct life {
    struct cable *cable;
    struct host_reader *reader;
    struct sim_slot *antenna;
    struct sim_slot *sam;
    struct session neighbour;
    bool is_over;
};

// With no mishap, every step has to work.
static void expect(const struct life *life, bool worked, const char *step)
{
    ck_assert_msg(worked || life->cable->mishap_has_come, "with no fault, this failed: %s", step);
    struct host_slot *slot = life->reader->slots;
    ck_assert_msg(host_link_is_up(slot) ||
                      host_attribute(slot, IFD_COUPLER_ATTR_LINK_ERROR)[0] != '\0',
                  "the reader is down with no cause after: %s", step);
}

static void use_neighbour(void *context)
{
    struct life *life = context;
    while (!life->is_over) {
        int64_t began = now();
        if (!session_use(&life->neighbour) || now() - began > MS(NEIGHBOUR_COMMAND_MS))
            ck_abort_msg("the neighbour was not served");
        pause_for(MS(500));
    }
}

static bool take_card_away(struct life *life, int64_t patience)
{
    sim_slot_remove(life->antenna);
    return host_await_card(host_slot_of(life->reader, life->antenna), false, patience);
}

static struct session tap(struct life *life, int64_t patience)
{
    cable_insert(life->cable, "iso14443-4a");
    return session_open(life->reader, life->antenna, patience);
}

// The manuals' commands for the firmware's version or the vendor's name, and one that each warns
// of.
static void try_escapes(struct life *life, bool must_work)
{
    const struct sim_model *model = life->cable->reader->model;
    struct host_slot *slot = host_slot_of(life->reader, life->antenna);
    struct bytes harmless = hex("80");
    struct bytes harmful = hex("82 FF 01 02 03 04 05 06 07 08");
    if (model->firmware == &springcard_firmware) {
        harmless = hex("58 20 01");
        harmful =
            model->variant == &springcore_variant ? hex("58 82 02 BF FF") : hex("58 0D B2 FF");
    } else if (model->firmware == &acs_firmware) {
        harmless =
            model->variant == &acr122u_variant ? hex("FF 00 48 00 00") : hex("E0 00 00 18 00");
        harmful = hex("FF 00 00 E0 00");
    }
    bool has_escapes = !g_str_equal(model->name, "multi-iso-usb");
    bool worked = !has_escapes || host_escape(slot, harmless).came;
    expect(life, worked, "an escape");
    ck_assert_msg(worked || !must_work, "escapes do not work again");
    host_escape(slot, harmful);
    ck_assert_msg(cable_count_heard(life->cable, harmful) == 0,
                  "the guard let a harmful escape by");
}

static void use_sam(struct life *life, int64_t patience, bool must_work)
{
    if (life->sam == NULL || life->sam->number >= life->reader->slot_count)
        return;
    struct session session = session_open(life->reader, life->sam, patience);
    bool worked = session_use(&session);
    expect(life, worked, "the SAM");
    ck_assert_msg(worked || !must_work, "the SAM does not work again");
}

static void live(struct life *life)
{
    struct session session = session_open(life->reader, life->antenna, MS(STEP_MS));
    expect(life, session_use(&session), "the card that lay there");
    expect(life, take_card_away(life, MS(STEP_MS)), "its removal");
    pause_for(MS(600));

    session = tap(life, MS(STEP_MS));
    expect(life, session_use(&session), "a tap");
    use_sam(life, MS(STEP_MS), false);
    try_escapes(life, false);
    expect(life, session_reset(&session), "a reset");
    expect(life, session_use(&session), "a command after the reset");

    cable_insert(life->cable, "iso14443-4a");
    ck_assert_msg(!session_use(&session), "a command succeeded after its card was swapped");
    pause_for(MS(400));
    expect(life, take_card_away(life, MS(STEP_MS)), "the last removal");
}

static bool link_is_up(void *life)
{
    return host_link_is_up(((struct life *)life)->reader->slots);
}

// pcscd forgets a USB reader that is unplugged, and opens it anew when it is back.
static void follow_hot_plugging(struct life *life)
{
    struct cable *cable = life->cable;
    if (cable->mishap != LINK_GONE || cable->reader->model->wire->place != PLACE_USB_BUS)
        return;
    host_close(life->reader);
    wait_until(cable->mishap_ends, NULL, NULL);
    life->reader = host_open(cable, NULL);
}

// Once the mishap is over and the driver has had its time, all must work at the first try.
static void check_recovery(struct life *life)
{
    struct cable *cable = life->cable;
    cable->mishap = cable->mishap_has_come ? cable->mishap : NO_MISHAP;
    // An interface with no notifications would not learn by itself that it was unplugged.
    if (usb_interface_count(cable->reader->model) > 1)
        follow_hot_plugging(life);
    if (cable->mishap_has_come)
        wait_until(cable->mishap_ends + MS(RECOVERY_MS), NULL, NULL);
    ck_assert_msg(link_is_up(life), "the reader stays down: %s",
                  host_attribute(life->reader->slots, IFD_COUPLER_ATTR_LINK_ERROR));
    ck_assert_str_eq(host_attribute(life->reader->slots, IFD_COUPLER_ATTR_MODEL),
                     cable->reader->model->name);

    // A lost notification of the last removal is made up for by the next card's.
    cable_insert(cable, "iso14443-4a");
    pause_for(MS(400));
    struct session session = session_open(life->reader, life->antenna, 0);
    ck_assert_msg(session_use(&session), "a tap does not work again");
    use_sam(life, 0, true);
    try_escapes(life, true);
}

static void start(struct life *life, const struct sweep_run *run)
{
    struct cable *cable = life->cable = cable_new(run->model);
    cable->mishap = run->mishap;
    cable->mishap_at = run->message;
    life->antenna = cable_insert(cable, "iso14443-4a");
    if (sim_reader_slot(cable->reader, "sam", NULL) != NULL)
        life->sam = cable_insert(cable, "sam=sam-t1");
    cable_plug(cable);
    struct cable *healthy = cable_new("prox-n-roll");
    const struct sim_slot *neighbour = cable_insert(healthy, "iso14443-4a");
    cable_plug(healthy);

    host_start("");
    int64_t began = now();
    life->reader = host_open(cable, run->named_model);
    life->neighbour = session_open(host_open(healthy, NULL), neighbour, 0);
    host_await_first_looks();
    ck_assert_int_le(now() - began, MS(MOST_DELAY_MS + NEIGHBOUR_OPEN_MS));
    start_thread(use_neighbour, life);
    if (life->reader->slot_count < cable->reader->slot_count)
        follow_hot_plugging(life);
    // With no model in its name, a reader that is slow to answer gets one slot.
    if (run->named_model == NULL || !cable->mishap_has_come)
        ck_assert_uint_eq(life->reader->slot_count, cable->reader->slot_count);
}

unsigned sweep_run(const struct sweep_run *run)
{
    static struct life life;
    start(&life, run);
    live(&life);
    // The messages of the recovery check meet no mishap, and have no numbers.
    unsigned messages = life.cable->message_count;
    check_recovery(&life);
    life.cable->message_count = messages;
    life.cable->mishap = life.cable->mishap_has_come ? NO_MISHAP : run->mishap;

    int64_t began = now();
    host_close(life.reader);
    ck_assert_msg(now() - began <=
                      MS(MOST_DELAY_MS * usb_interface_count(life.cable->reader->model)),
                  "closing took %ld ms", (long)(now() - began) / 1000);
    life.is_over = true;
    ck_assert_uint_eq(life.cable->reader->signs.memory_writes, 0);
    ck_assert_msg(descriptors_open() == 3, "only the neighbour's pipe and device are to stay open");
    if (getenv("LOCKSTEP_LOG") == NULL)
        ck_assert_msg(host_error_count() <= (life.cable->mishap_has_come ? MOST_ERRORS : 0) + 1,
                      "%s", host_log());
    return life.cable->message_count;
}
