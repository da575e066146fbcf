#include "control/daemon/preflight.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <jansson.h>
#include <rte_eal.h>

#include "control/jobs/work.h"

#define PATIENCE_SECONDS 300 /* the largest table takes a minute to read */
#define NO_CONFIG "/dev/null"

/* The job and its work end in either order, and the later frees both. */
struct preflight {
    struct sf_job job;
    struct sf_work work;
    const struct sf_router *router;
    const char *program;
    const struct sf_daemon_options *options;
    bool is_done;
    atomic_bool is_abandoned; /* relaxed: it orders no memory */

    json_t *faults; /* the findings that are errors; NULL if there is no report */
    struct sf_error error;
};

/* Threads, down to run_check: the queue's. */

/* Returns 0 or an errno. */
static int spawn(pid_t *child, const struct preflight *preflight, int output, int complaints)
{
    const struct sf_daemon_options *options = preflight->options;
    const char **words = (const char **)calloc(16 + options->eal_count, sizeof(*words));
    if (!words)
        return ENOMEM;
    const char **next = words;
    char workers[32];
    snprintf(workers, sizeof(workers), "--workers=%" PRIu64, options->workers);
    *next++ = preflight->program;
    *next++ = "check";
    *next++ = "--json";
    *next++ = "--config";
    *next++ = options->config ? options->config : NO_CONFIG;
    if (options->state) {
        *next++ = "--state";
        *next++ = options->state;
    }
    if (options->workers)
        *next++ = workers;
    *next++ = "--";
    for (int i = 0; i < options->eal_count; i++)
        *next++ = options->eal_arguments[i];

    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, complaints, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK); /* to none */
    int cause = posix_spawn(child, words[0], &files, &attributes, (char *const *)words, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    free((void *)words);
    return cause;
}

static int await_child(const struct preflight *preflight, pid_t child)
{
    unsigned long deadline_us = sf_now_us() + PATIENCE_SECONDS * 1'000'000UL;
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        if (atomic_load_explicit(&preflight->is_abandoned, memory_order_relaxed) ||
            sf_now_us() > deadline_us)
            kill(child, SIGKILL);
        usleep(2000);
    }
    return status;
}

static const char *field(const json_t *finding, const char *key)
{
    const char *text = json_string_value(json_object_get(finding, key));
    return text ? text : "";
}

static json_t *read_faults(int output)
{
    lseek(output, 0, SEEK_SET);
    json_t *report = json_loadfd(output, 0, NULL);
    json_t *findings = json_object_get(report, "findings");
    json_t *faults = json_is_array(findings) ? json_incref(findings) : NULL;
    for (size_t i = json_array_size(faults); i-- > 0;)
        if (strcmp(field(json_array_get(faults, i), "severity"), "error") != 0)
            json_array_remove(faults, i);
    json_decref(report);
    return faults;
}

/* By the last line that it wrote, if any. */
static void explain(const char *program, int status, int complaints, struct sf_error *error)
{
    char text[sizeof(error->message)];
    off_t from = lseek(complaints, 0, SEEK_END) - (off_t)sizeof(text) + 1;
    ssize_t size = pread(complaints, text, sizeof(text) - 1, RTE_MAX(from, 0));
    text[size > 0 ? size - (text[size - 1] == '\n') : 0] = '\0';
    const char *newline = strrchr(text, '\n');
    if (WIFSIGNALED(status))
        sf_error_set(error, "`%s check` ended by a signal: %s", program,
                     strsignal(WTERMSIG(status)));
    else if (*text)
        sf_error_set(error, "%s", newline ? newline + 1 : text);
    else
        sf_error_set(error, "`%s check` gave no report", program);
}

/* A pipe would be empty the second time. */
static bool check_rereadable(const char *config, struct sf_error *error)
{
    struct stat status;
    if (!config || strcmp(config, NO_CONFIG) == 0)
        return true;
    return (strcmp(config, "-") != 0 && (stat(config, &status) != 0 || S_ISREG(status.st_mode))) ||
           sf_fail(error, "the configuration %s is not a file that can be read again", config);
}

static void hear_program(struct preflight *preflight, int output, int complaints)
{
    pid_t child = 0;
    int cause = spawn(&child, preflight, output, complaints);
    if (cause != 0) {
        sf_error_set(&preflight->error, "cannot run %s: %s", preflight->program, strerror(cause));
        return;
    }
    int status = await_child(preflight, child);
    preflight->faults = WIFEXITED(status) ? read_faults(output) : NULL;
    explain(preflight->program, status, complaints, &preflight->error);
}

static void run_check(struct sf_work *work)
{
    struct preflight *preflight = container_of(work, struct preflight, work);
    if (!check_rereadable(preflight->options->config, &preflight->error))
        return;
    setpriority(PRIO_PROCESS, gettid(), 19); /* it shares the control thread's CPU */
    int output = memfd_create("report", MFD_CLOEXEC);
    int complaints = memfd_create("complaints", MFD_CLOEXEC);
    if (output >= 0 && complaints >= 0)
        hear_program(preflight, output, complaints);
    else
        sf_error_set(&preflight->error, "cannot make a file in memory: %s", strerror(errno));
    if (output >= 0)
        close(output);
    if (complaints >= 0)
        close(complaints);
}

static void free_if_over(struct preflight *preflight)
{
    if (!preflight->is_done ||
        !atomic_load_explicit(&preflight->is_abandoned, memory_order_relaxed))
        return;
    json_decref(preflight->faults);
    free(preflight);
}

static void end_check(struct sf_work *work)
{
    struct preflight *preflight = container_of(work, struct preflight, work);
    preflight->is_done = true;
    free_if_over(preflight);
}

static void abandon(struct sf_job *job)
{
    struct preflight *preflight = (struct preflight *)job;
    atomic_store_explicit(&preflight->is_abandoned, true, memory_order_relaxed);
    free_if_over(preflight);
}

/* `check` cannot always tell which huge pages are this router's, and so will be the next one's. */
static bool is_no_obstacle(const struct sf_ports *ports, const char *subject)
{
    if (strcmp(subject, "huge pages") == 0)
        return rte_eal_has_hugepages();
    static const char prefix[] = "port ";
    const struct sf_interface *port = strncmp(subject, prefix, strlen(prefix)) == 0
                                          ? sf_ports_find(ports, subject + strlen(prefix))
                                          : NULL;
    return port && port->lower && sf_lower_find(port->lower, SF_DEVICE_ABSENT);
}

static enum sf_progress judge(struct sf_job *job, struct sf_error *error)
{
    const struct preflight *preflight = (struct preflight *)job;
    if (!preflight->is_done)
        return SF_WAITING;
    if (!preflight->faults) {
        *error = preflight->error;
        return SF_FAILED;
    }
    for (size_t i = 0; i < json_array_size(preflight->faults); i++) {
        const json_t *fault = json_array_get(preflight->faults, i);
        const char *subject = field(fault, "subject");
        if (!is_no_obstacle(&preflight->router->ports, subject))
            return sf_done_if(sf_fail(error, "%s: %s", subject, field(fault, "message")));
    }
    return SF_DONE;
}

struct sf_job *sf_preflight_start(const struct sf_router *router, const char *program,
                                  const struct sf_daemon_options *options, struct sf_error *error)
{
    struct sf_work_queue *queue = sf_work_queue_create(router->jobs, "sf-preflight", error);
    struct preflight *preflight =
        queue ? sf_job_create(sizeof(*preflight), judge, abandon, error) : NULL;
    if (preflight) {
        preflight->work = (struct sf_work){.run = run_check, .done = end_check};
        preflight->router = router;
        preflight->program = program;
        preflight->options = options;
        sf_work_submit(queue, &preflight->work);
    }
    sf_work_queue_close(queue);
    return preflight ? &preflight->job : NULL;
}
