// Runs the sweep on every model, once for every message and every mishap. SWEEP_SHARE is the
// percentage of runs to make, and SWEEP_SEED chooses them. `sweep MODEL...` keeps to those models,
// `sweep MODEL MISHAP MESSAGE` makes one run, and LOCKSTEP_LOG=1 shows its trace.
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "sim/wires/wire.h"
#include "tests/lockstep/sweep.h"

static const char *const mishap_names[MISHAP_COUNT] = {
    "none", "lost", "late", "very-late", "doubled", "garbled", "silent", "gone",
};

// Each run has a process of its own.
static struct sweep_run *runs;
static unsigned *message_counts;

START_TEST(the_rules_hold)
{
    message_counts[_i] = sweep_run(&runs[_i]);
}
END_TEST

static char *name_of(const struct sweep_run *run)
{
    return g_strdup_printf("%s%s %s %u", run->model, run->named_model != NULL ? "/auto" : "",
                           mishap_names[run->mishap], run->message);
}

// Returns how many failed.
static int make_runs(GArray *chosen)
{
    runs = &g_array_index(chosen, struct sweep_run, 0);
    message_counts = mmap(NULL, (chosen->len + 1) * sizeof *message_counts, PROT_READ | PROT_WRITE,
                          MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int failures = 0;
    for (guint i = 0; i < chosen->len; i++) {
        g_autofree char *name = name_of(&runs[i]);
        TCase *tests = tcase_create(name);
        tcase_set_timeout(tests, 60);
        tcase_add_loop_test(tests, the_rules_hold, (int)i, (int)i + 1);
        Suite *suite = suite_create("sweep");
        suite_add_tcase(suite, tests);
        SRunner *runner = srunner_create(suite);
        srunner_run_all(runner, CK_SILENT);
        TestResult **results = srunner_results(runner);
        if (srunner_ntests_failed(runner) > 0) {
            printf("%s: %s\n", name, tr_msg(results[0]));
            fflush(stdout);
            failures++;
        }
        free(results);
        srunner_free(runner);
    }
    return failures;
}

static unsigned setting(const char *name, unsigned usual)
{
    const char *text = getenv(name);
    return text != NULL ? (unsigned)strtoul(text, NULL, 10) : usual;
}

static void add_healthy_runs(GArray *healthy, char **models)
{
    for (size_t i = 0; sim_model_at(i) != NULL; i++) {
        if (*models != NULL && !g_strv_contains((const char *const *)models, sim_model_at(i)->name))
            continue;
        struct sweep_run run = {.model = sim_model_at(i)->name};
        g_array_append_val(healthy, run);
        run.named_model = "auto";
        if (sim_model_at(i)->wire->place == PLACE_PTY)
            g_array_append_val(healthy, run);
    }
}

static int sweep(char **models)
{
    g_autoptr(GArray) healthy = g_array_new(false, false, sizeof(struct sweep_run));
    g_autoptr(GArray) sick = g_array_new(false, false, sizeof(struct sweep_run));
    g_autoptr(GRand) random = g_rand_new_with_seed(setting("SWEEP_SEED", 1));
    unsigned share = setting("SWEEP_SHARE", 100);
    add_healthy_runs(healthy, models);
    int failures = make_runs(healthy);
    for (guint i = 0; i < healthy->len; i++) {
        struct sweep_run run = runs[i];
        for (run.message = 0; run.message < message_counts[i]; run.message++)
            for (run.mishap = LOST; run.mishap < MISHAP_COUNT; run.mishap++)
                if ((unsigned)g_rand_int_range(random, 0, 100) < share)
                    g_array_append_val(sick, run);
    }
    failures += make_runs(sick);
    printf("sweep: %d passed, %d failed\n", (int)(healthy->len + sick->len) - failures, failures);
    return failures;
}

static int run_one(char **words)
{
    g_auto(GStrv) names = g_strsplit(words[0], "/", 2);
    struct sweep_run run = {names[0], names[1], NO_MISHAP, (unsigned)strtoul(words[2], NULL, 10)};
    while (run.mishap < MISHAP_COUNT - 1 && !g_str_equal(mishap_names[run.mishap], words[1]))
        run.mishap++;
    g_autoptr(GArray) one = g_array_new(false, false, sizeof run);
    g_array_append_val(one, run);
    return make_runs(one);
}

int main(int argc, char **argv)
{
    bool names_one_run = argc == 4 && g_ascii_isdigit(argv[3][0]);
    return (names_one_run ? run_one(argv + 1) : sweep(argv + 1)) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
