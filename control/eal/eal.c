#include "control/eal/eal.h"

#include <link.h>
#include <mntent.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <rte_pdump.h>

#include "dataplane/forwarding.h"

#define MOST_ARGUMENTS 256
#define LEAST_HUGE_MEMORY_KIB (256 * 1024)

static bool serves_captures; /* to dpdk-dumpcap */

struct arguments {
    int count;
    char *words[MOST_ARGUMENTS + 16];
    size_t used;
    char text[4096];
};

SF_PRINTF(2) static void add(struct arguments *arguments, const char *format, ...)
{
    char *word = arguments->text + arguments->used;
    va_list values;
    va_start(values, format);
    vsnprintf(word, sizeof(arguments->text) - arguments->used, format, values);
    va_end(values);
    arguments->used += strlen(word) + 1;
    arguments->words[arguments->count++] = word;
}

/* Whether any argument starts with one of the NULL-terminated `options`. */
static bool has_option(const struct arguments *arguments, const char *const *options)
{
    for (int i = 1; i < arguments->count; i++)
        for (const char *const *option = options; *option; option++)
            if (strncmp(arguments->words[i], *option, strlen(*option)) == 0)
                return true;
    return false;
}

#define HAS(arguments, ...) has_option(arguments, (const char *const[]){__VA_ARGS__, NULL})

/* The control thread gets the first CPU that we may use, where the kernel does most of its own
 * work. Workers get the last ones, which are those that operators isolate. */
static void add_cores(struct arguments *arguments, unsigned workers)
{
    cpu_set_t allowed;
    int cpus[CPU_SETSIZE] = {0};
    unsigned count = 0;
    sched_getaffinity(0, sizeof(allowed), &allowed);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed))
            cpus[count++] = cpu;
    unsigned spare = count > 1 ? count - 1 : 1;
    if (workers >= count)
        sf_log("%u worker%s and the control thread must share %u CPU%s; expect stalls", workers,
               workers == 1 ? "" : "s", count, count == 1 ? "" : "s");

    char map[16 * (SF_MAX_WORKERS + 1)];
    int length = sprintf(map, "0@%d", cpus[0]);
    for (unsigned i = 0; i < workers; i++)
        length += sprintf(map + length, ",%u@%d", i + 1, cpus[(count > 1) + spare - 1 - i % spare]);
    add(arguments, "--lcores=%s", map);
}

static bool has_huge_pages(void)
{
    unsigned long free_pages = 0, page_kib = 0;
    char line[128];
    FILE *file = fopen("/proc/meminfo", "re");
    while (file && fgets(line, sizeof(line), file)) {
        const char *value = line + strcspn(line, " ");
        if (strncmp(line, "HugePages_Free:", 15) == 0)
            free_pages = strtoul(value, NULL, 10);
        else if (strncmp(line, "Hugepagesize:", 13) == 0)
            page_kib = strtoul(value, NULL, 10);
    }
    if (file)
        fclose(file);
    return free_pages * page_kib >= LEAST_HUGE_MEMORY_KIB;
}

static bool has_huge_page_directory(void)
{
    FILE *mounts = setmntent("/proc/mounts", "re");
    if (!mounts)
        return false;
    const struct mntent *mount;
    do
        mount = getmntent(mounts);
    while (mount &&
           (strcmp(mount->mnt_type, "hugetlbfs") != 0 || access(mount->mnt_dir, W_OK) != 0));
    endmntent(mounts);
    return mount != NULL;
}

/* Maps in the program and its libraries, so that no worker faults on code it runs for the first
 * time. The bytes between a sanitiser's globals are read too, hence the attribute. */
__attribute__((no_sanitize("address"))) static int touch_object(struct dl_phdr_info *object,
                                                                size_t size, void *context)
{
    (void)size, (void)context;
    const char *name = object->dlpi_name;
    if (*name && !strstr(name, "/librte_") && !strstr(name, "/libc.so"))
        return 0;
    for (unsigned i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        const volatile char *start = (const char *)(object->dlpi_addr + segment->p_vaddr);
        for (size_t at = 0; segment->p_type == PT_LOAD && at < segment->p_filesz; at += 4096)
            (void)start[at];
    }
    return 0;
}

static bool start(struct arguments *arguments, const char *remedy, struct sf_error *error)
{
    if (!HAS(arguments, "--log-level"))
        add(arguments, "--log-level=*:error");
    rte_openlog_stream(stderr);
    dl_iterate_phdr(touch_object, NULL);
    optind = 0; /* the EAL parses with getopt too */
    if (rte_eal_init(arguments->count, arguments->words) < 0)
        return sf_fail(error, "DPDK did not start: %s; %s", rte_strerror(rte_errno), remedy);
    if (rte_lcore_count() < 2)
        return sf_fail(error, "DPDK has one lcore, which the control thread takes; give it "
                              "another for a worker, as in -l 0-1");
    return true;
}

bool sf_eal_start_offline(unsigned workers, struct sf_error *error)
{
    static struct arguments arguments; /* the EAL keeps pointers into them */
    add(&arguments, "sunflower");
    add_cores(&arguments, workers);
    add(&arguments, "--no-huge");
    add(&arguments, "-m%u", 96 + 4 * workers);
    add(&arguments, "--no-pci");
    add(&arguments, "--no-shconf");
    add(&arguments, "--no-telemetry");
    /* With no shared files the prefix names only an empty directory, so replays can share it. */
    add(&arguments, "--file-prefix=sunflower-replay-%u", (unsigned)getuid());
    return start(&arguments, "see its messages above", error);
}

static void add_memory(struct arguments *arguments)
{
    bool chosen = HAS(arguments, "--no-huge", "--huge-dir", "--socket-mem", "--in-memory",
                      "--legacy-mem", "--single-file-segments");
    if (!chosen && !has_huge_pages()) {
        sf_log("no huge pages are free, so only virtual devices will work well; to reserve some: "
               "dpdk-hugepages.py --setup 2G");
        add(arguments, "--no-huge");
    } else if (!chosen && !has_huge_page_directory()) {
        add(arguments, "--in-memory");
    }
    if (HAS(arguments, "--no-huge") && !HAS(arguments, "-m"))
        add(arguments, "-m1024");

    /* The shared files are for dpdk-dumpcap, which needs huge pages. */
    if (HAS(arguments, "--no-huge") && !HAS(arguments, "--no-shconf"))
        add(arguments, "--no-shconf");
    if (!HAS(arguments, "--file-prefix"))
        add(arguments, "--file-prefix=sunflower");
}

static void log_arguments(const struct arguments *arguments)
{
    char line[1024] = "";
    size_t length = 0;
    for (int i = 1; i < arguments->count && length < sizeof(line); i++)
        length += snprintf(line + length, sizeof(line) - length, " %s", arguments->words[i]);
    sf_log("EAL arguments:%s", line);
}

bool sf_eal_start_live(unsigned workers, int argc, char **argv, struct sf_error *error)
{
    static struct arguments arguments;
    if (argc > MOST_ARGUMENTS)
        return sf_fail(error, "more than %d EAL arguments", MOST_ARGUMENTS);
    add(&arguments, "sunflower");
    for (int i = 0; i < argc; i++)
        arguments.words[arguments.count++] = argv[i];

    if (!HAS(&arguments, "-l", "-c", "--lcores"))
        add_cores(&arguments, workers ? workers : 1);
    else if (workers)
        return sf_fail(error, "give either --workers or the EAL's list of cores, not both");
    add_memory(&arguments);
    /* An allow list with no real device on it: nothing is probed until a port names it. */
    if (!HAS(&arguments, "-a", "--allow", "-b", "--block", "--no-pci"))
        add(&arguments, "--allow=0000:00:00.0");
    log_arguments(&arguments);

    if (!start(&arguments,
               "see its messages above. For huge pages run dpdk-hugepages.py --setup 2G, and be "
               "root or have write access to /dev/hugepages; for none, add -- --no-huge; beside "
               "another daemon, add -- --file-prefix NAME",
               error))
        return false;
    serves_captures =
        !HAS(&arguments, "--no-huge", "--no-shconf", "--in-memory") && rte_pdump_init() == 0;
    return true;
}

void sf_eal_stop(void)
{
    if (serves_captures)
        rte_pdump_uninit();
    rte_eal_cleanup();
}
