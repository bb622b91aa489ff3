// Finds the pcscd that answers this program, and where that pcscd has its files.
#include <string.h>

#include "ifdhandler/settings/settings.h"
#include "tools/couplerctl/doctor/doctor.h"

// coupler-sim gives the first to its command, and the others to its pcscd.
#define SIM_PCSCD_PID "COUPLER_SIM_PCSCD_PID"
#define SIM_FOLDER "COUPLER_SIM_FOLDER"
#define SIM_USUAL_DRIVERS "COUPLER_SIM_PCSCD_DRIVERS"
#define SIM_DEVICES "UMOCKDEV_DIR"

// The words of /proc/PID/cmdline or environ; none if the file is another user's.
static char **read_words(const char *process, const char *name)
{
    g_autofree char *path = g_build_filename(process, name, NULL);
    g_autofree char *text = NULL;
    gsize size = 0;
    g_autoptr(GStrvBuilder) words = g_strv_builder_new();
    if (g_file_get_contents(path, &text, &size, NULL))
        for (const char *word = text; word < text + size; word += strlen(word) + 1)
            g_strv_builder_add(words, word);
    return g_strv_builder_end(words);
}

static char *variable_of(const char *process, const char *name)
{
    g_auto(GStrv) environment = read_words(process, "environ");
    const char *value = g_environ_getenv(environment, name);
    return value != NULL && value[0] != '\0' ? g_strdup(value) : NULL;
}

static bool is_pcscd(const char *process)
{
    g_autofree char *status = read_small_file(process, "status");
    return status != NULL && g_str_has_prefix(status, "Name:\tpcscd\n");
}

static char *find_process(const char *root)
{
    const char *simulated = root == NULL ? g_getenv(SIM_PCSCD_PID) : NULL;
    if (simulated != NULL) {
        g_autofree char *process = g_build_filename("/proc", simulated, NULL);
        return is_pcscd(process) ? g_steal_pointer(&process) : NULL;
    }
    g_autofree char *folder = g_build_filename(root != NULL ? root : "/", "proc", NULL);
    g_autoptr(GPtrArray) processes = list_folder(folder);
    for (unsigned i = 0; i < processes->len; i++) {
        if (!is_pcscd(processes->pdata[i]))
            continue;
        g_autofree char *simulator = variable_of(processes->pdata[i], SIM_FOLDER);
        if (simulator == NULL)
            return g_strdup(processes->pdata[i]);
    }
    return NULL;
}

static char *config_option_of(const char *process)
{
    g_auto(GStrv) words = read_words(process, "cmdline");
    for (char **word = words; *word != NULL; word++) {
        if (strcmp(*word, "-c") == 0 || strcmp(*word, "--config") == 0)
            return g_strdup(word[1]);
        if (g_str_has_prefix(*word, "--config="))
            return g_strdup(strchr(*word, '=') + 1);
    }
    return NULL;
}

// Takes `candidate` over. The first that is not NULL counts.
static void propose(char **place, char *candidate)
{
    if (*place == NULL)
        *place = candidate;
    else
        g_free(candidate);
}

static void take_places_of(struct examination *examination, const char *process)
{
    g_autofree char *simulator = variable_of(process, SIM_FOLDER);
    if (simulator != NULL) {
        examination->is_simulated = true;
        examination->usual_drivers = variable_of(process, SIM_USUAL_DRIVERS);
        propose(&examination->root, variable_of(process, SIM_DEVICES));
        propose(&examination->driver_folder, g_build_filename(simulator, "drivers", NULL));
    }
    if (simulator != NULL || g_getenv("IFD_COUPLER_CONF") == NULL)
        propose(&examination->settings, variable_of(process, "IFD_COUPLER_CONF"));
    propose(&examination->reader_conf, config_option_of(process));
}

void locate_daemon(struct examination *examination)
{
    examination->process = find_process(examination->root);
    if (examination->process != NULL)
        take_places_of(examination, examination->process);
    propose(&examination->root, g_strdup("/"));
    propose(&examination->driver_folder, g_strdup(USBDROPDIR));
    propose(&examination->reader_conf, g_strdup("/etc/reader.conf.d"));
    propose(&examination->settings, g_strdup(settings_path()));
}

bool daemon_finds_library(const struct examination *examination, const char *library)
{
    const char *usual = examination->usual_drivers;
    g_autofree char *path =
        usual != NULL && g_str_has_prefix(library, usual)
            ? g_build_filename(examination->driver_folder, library + strlen(usual), NULL)
            : g_strdup(library);
    return g_file_test(path, G_FILE_TEST_EXISTS);
}
