#include "control/replay/usage.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static bool read_task_file(pid_t thread, const char *name, char *text, size_t size)
{
    char path[64];
    snprintf(path, sizeof(path), "/proc/self/task/%d/%s", (int)thread, name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t length = read(fd, text, size - 1);
    close(fd);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

/* A field of `stat`, numbered as in proc(5). The second is a name, which may hold blanks. */
static bool add_stat_field(const char *text, unsigned number, uint64_t *sum)
{
    const char *at = strrchr(text, ')');
    for (unsigned field = 2; at && field < number; field++)
        at = strchr(at + 1, ' ');
    if (at)
        *sum += strtoull(at, NULL, 10);
    return at != NULL;
}

static bool add_usage(pid_t thread, struct sf_worker_usage *usage)
{
    enum {
        MINOR_FAULTS = 10,
        MAJOR_FAULTS = 12
    };
    static const char switches[] = "\nvoluntary_ctxt_switches:";
    char text[16384];
    if (!read_task_file(thread, "stat", text, sizeof(text)) ||
        !add_stat_field(text, MINOR_FAULTS, &usage->page_faults) ||
        !add_stat_field(text, MAJOR_FAULTS, &usage->page_faults) ||
        !read_task_file(thread, "status", text, sizeof(text)))
        return false;
    const char *line = strstr(text, switches);
    if (line)
        usage->voluntary_switches += strtoull(line + strlen(switches), NULL, 10);
    return line != NULL;
}

bool sf_worker_usage(const struct sf_engine *engine, struct sf_worker_usage *usage,
                     struct sf_error *error)
{
    *usage = (struct sf_worker_usage){0};
    for (unsigned i = 0; i < engine->worker_count; i++)
        if (!add_usage(engine->workers[i]->thread_id, usage))
            return sf_fail(error, "cannot read the workers' page faults and context switches, "
                                  "which the verdict needs; is /proc mounted?");
    return true;
}
