#include "control/replay/usage.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static bool read_file(const char *path, char *text, size_t size)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t length = read(fd, text, size - 1);
    close(fd);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

static bool read_task_file(pid_t thread, const char *name, char *text, size_t size)
{
    char path[64];
    snprintf(path, sizeof(path), "/proc/self/task/%d/%s", (int)thread, name);
    return read_file(path, text, size);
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

static bool add_usage(pid_t thread, struct sf_worker_usage *usage, cpu_set_t *cpus)
{
    enum {
        MINOR_FAULTS = 10,
        MAJOR_FAULTS = 12,
        PROCESSOR = 39
    };
    static const char switches[] = "\nvoluntary_ctxt_switches:";
    char text[16384];
    uint64_t cpu = 0;
    if (!read_task_file(thread, "stat", text, sizeof(text)) ||
        !add_stat_field(text, MINOR_FAULTS, &usage->page_faults) ||
        !add_stat_field(text, MAJOR_FAULTS, &usage->page_faults) ||
        !add_stat_field(text, PROCESSOR, &cpu) ||
        !read_task_file(thread, "status", text, sizeof(text)))
        return false;
    CPU_SET(cpu, cpus);
    const char *line = strstr(text, switches);
    if (line)
        usage->voluntary_switches += strtoull(line + strlen(switches), NULL, 10);
    return line != NULL;
}

/* Sums a row of /proc/interrupts, whose heading names each column's CPU. */
static uint64_t sum_columns(const char *heading, char *counts, const cpu_set_t *cpus)
{
    uint64_t sum = 0;
    for (const char *name = heading; (name = strstr(name, "CPU"));) {
        name += strlen("CPU");
        unsigned long cpu = strtoul(name, NULL, 10);
        uint64_t count = strtoull(counts, &counts, 10);
        sum += CPU_ISSET(cpu, cpus) ? count : 0;
    }
    return sum;
}

static uint64_t count_shootdowns(const cpu_set_t *cpus)
{
    FILE *file = fopen("/proc/interrupts", "re");
    if (!file)
        return 0;
    char *heading = NULL, *line = NULL;
    size_t heading_size, line_size;
    uint64_t count = 0;
    bool has_heading = getline(&heading, &heading_size, file) > 0;
    while (has_heading && getline(&line, &line_size, file) > 0) {
        char *label = line + strspn(line, " ");
        if (strncmp(label, "TLB:", 4) == 0)
            count = sum_columns(heading, label + 4, cpus);
    }
    free(heading);
    free(line);
    fclose(file);
    return count;
}

bool sf_worker_usage(const struct sf_engine *engine, struct sf_worker_usage *usage,
                     struct sf_error *error)
{
    *usage = (struct sf_worker_usage){0};
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    for (unsigned i = 0; i < engine->worker_count; i++)
        if (!add_usage(engine->workers[i]->thread_id, usage, &cpus))
            return sf_fail(error, "cannot read the workers' page faults and context switches, "
                                  "which the verdict needs; is /proc mounted?");
    usage->shootdowns = count_shootdowns(&cpus);
    return true;
}

static int64_t read_clock_ns(clockid_t clock)
{
    struct timespec time = {0};
    clock_gettime(clock, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

int64_t sf_workers_off_cpu_ns(const struct sf_engine *engine)
{
    int64_t ns = 0;
    for (unsigned i = 0; i < engine->worker_count; i++)
        ns += read_clock_ns(CLOCK_MONOTONIC_RAW) - read_clock_ns(engine->workers[i]->cpu_clock);
    return ns;
}

bool sf_footprint_shrank(struct sf_footprint *footprint)
{
    char text[128], *rest;
    if (!read_file("/proc/self/statm", text, sizeof(text)))
        return false;
    struct sf_footprint before = *footprint;
    footprint->mapped_pages = strtoull(text, &rest, 10);
    footprint->resident_pages = strtoull(rest, NULL, 10);
    return footprint->mapped_pages < before.mapped_pages ||
           footprint->resident_pages < before.resident_pages;
}
