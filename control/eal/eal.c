#include "control/eal/eal.h"

#include <fcntl.h>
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
#include <rte_timer.h>

#include "control/eal/interrupts.h"
#include "control/eal/numa.h"
#include "control/eal/prefault.h"
#include "control/machine/cpus.h"
#include "control/machine/huge_pages.h"
#include "control/machine/pci.h"
#include "dataplane/forwarding.h"

#define MOST_ARGUMENTS 256
#define FILE_PREFIX "sunflower"

static bool serves_captures; /* to dpdk-dumpcap */
static bool runs_timers, leaves_huge_files, fell_back;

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

static void add_cores(struct arguments *arguments, unsigned workers)
{
    int cpus[1 + SF_MAX_WORKERS];
    unsigned count = sf_cpus_choose(workers, cpus);
    if (workers >= count)
        sf_log("%u worker%s and the control thread must share %u CPU%s; expect stalls", workers,
               workers == 1 ? "" : "s", count, count == 1 ? "" : "s");

    char map[16 * (SF_MAX_WORKERS + 1)];
    int length = sprintf(map, "0@%d", cpus[0]);
    for (unsigned lcore = 1; lcore <= workers; lcore++)
        length += sprintf(map + length, ",%u@%d", lcore, cpus[lcore]);
    add(arguments, "--lcores=%s", map);
}

static bool start(struct arguments *arguments, const char *remedy, struct sf_error *error)
{
    if (!HAS(arguments, "--log-level"))
        add(arguments, "--log-level=*:error");
    rte_openlog_stream(stderr);
    sf_prefault_program();
    optind = 0; /* the EAL parses with getopt too */
    if (rte_eal_init(arguments->count, arguments->words) < 0)
        return sf_fail(error, "DPDK did not start: %s; %s", rte_strerror(rte_errno), remedy);
    if (rte_lcore_count() < 2)
        return sf_fail(error, "DPDK has one lcore, which the control thread takes; give it "
                              "another for a worker, as in -l 0-1");
    sf_numa_prefer_workers_node();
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

static void choose_pages(struct arguments *arguments)
{
    struct sf_huge_pages pages = sf_huge_pages_survey();
    if (pages.available_mib < SF_LEAST_HUGE_MIB) {
        sf_log("%lu MiB of huge pages are free, not the %d needed, so only virtual devices will "
               "work; to reserve some: " SF_RESERVE_HUGE_PAGES,
               pages.available_mib, SF_LEAST_HUGE_MIB);
        add(arguments, "--no-huge");
        fell_back = true;
    } else if (pages.mounted_mib < SF_LEAST_HUGE_MIB) {
        add(arguments, "--in-memory");
    }
}

/* Linux shows page frames only to those with CAP_SYS_ADMIN. */
static bool sees_physical_addresses(void)
{
    uint64_t entry = 0;
    int fd = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    off_t page = (uintptr_t)&entry / getpagesize();
    bool answered = pread(fd, &entry, sizeof(entry), page * sizeof(entry)) == sizeof(entry);
    close(fd);
    return answered && (entry & RTE_LEN2MASK(55, uint64_t)) != 0;
}

static void add_memory(struct arguments *arguments)
{
    if (!HAS(arguments, "--no-huge", "--huge-dir", "--socket-mem", "--in-memory", "--legacy-mem",
             "--single-file-segments"))
        choose_pages(arguments);
    /* The EAL would choose by the devices that it has, and it starts with none. */
    if (!HAS(arguments, "--no-huge", "--no-pci", "--iova-mode") &&
        sf_machine_needs_physical_addresses() && sees_physical_addresses())
        add(arguments, "--iova-mode=pa");
    if (HAS(arguments, "--no-huge") && !HAS(arguments, "-m"))
        add(arguments, "-m1024");

    /* The shared files are for dpdk-dumpcap, which needs huge pages. */
    if (HAS(arguments, "--no-huge") && !HAS(arguments, "--no-shconf"))
        add(arguments, "--no-shconf");
    leaves_huge_files =
        !HAS(arguments, "--file-prefix", "--no-huge", "--in-memory", "--huge-unlink");
    if (!HAS(arguments, "--file-prefix"))
        add(arguments, "--file-prefix=" FILE_PREFIX);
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
#ifdef __x86_64__
    /* DPDK keeps its drivers to 256 bits unless told, to spare the core's clock. Where there is
     * AVX-512 our own stages use it anyway, and a driver still asks the processor first. */
    if (!HAS(&arguments, "--force-max-simd-bitwidth"))
        add(&arguments, "--force-max-simd-bitwidth=512");
#endif
    log_arguments(&arguments);

    if (!start(&arguments,
               "see its messages above. For huge pages run " SF_RESERVE_HUGE_PAGES ", and be "
               "root or have write access to /dev/hugepages; for none, add -- --no-huge; beside "
               "another daemon, add -- --file-prefix NAME",
               error))
        return false;
    serves_captures =
        !HAS(&arguments, "--no-huge", "--no-shconf", "--in-memory") && rte_pdump_init() == 0;
    runs_timers = rte_timer_subsystem_init() == 0;
    return true;
}

bool sf_eal_fell_back_to_small_pages(void)
{
    return fell_back;
}

void sf_eal_run_timers(void)
{
    if (runs_timers)
        rte_timer_manage();
}

void sf_eal_stop(void)
{
    if (serves_captures)
        rte_pdump_uninit();
    if (runs_timers)
        rte_timer_subsystem_finalize();
    sf_interrupts_stop();
    rte_eal_cleanup();
    if (leaves_huge_files)
        sf_huge_pages_clear(FILE_PREFIX);
}
