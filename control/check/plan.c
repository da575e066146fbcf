#include "control/check/plan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/base/text.h"
#include "control/input/lines.h"
#include "dataplane/forwarding.h"

#define MOST_WORDS 256

struct words {
    int count;
    char **each;
};

/* The value of "-l 1", "-l1", "--lcores 1" or "--lcores=1"; or NULL. */
static const char *value_of(struct words words, const char *option)
{
    size_t length = strlen(option);
    for (int i = 0; i < words.count; i++) {
        if (strncmp(words.each[i], option, length) != 0)
            continue;
        const char *rest = words.each[i] + length;
        return *rest ? rest + (*rest == '=') : i + 1 < words.count ? words.each[i + 1] : "";
    }
    return NULL;
}

/* The first lcore is the control thread's. */
static void add_lcores(struct sf_plan *plan, const cpu_set_t *cpus)
{
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, cpus) && plan->control_cpu < 0) {
            plan->control_cpu = cpu;
        } else if (CPU_ISSET(cpu, cpus)) {
            CPU_SET(cpu, &plan->worker_cpus);
            plan->workers++;
        }
    }
}

static cpu_set_t parse_mask(const char *mask)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    for (size_t length = strlen(mask), digit = 0; digit < length; digit++) {
        unsigned long bits = strtoul((char[]){mask[length - 1 - digit], '\0'}, NULL, 16);
        for (; bits; bits &= bits - 1)
            CPU_SET(4 * digit + __builtin_ctzl(bits), &cpus);
    }
    return cpus;
}

/* As in 0@2,1@(4,5),6-7. An lcore that may run on several CPUs counts once for each. */
static void add_mapped_lcores(struct sf_plan *plan, const char *map)
{
    while (*map) {
        size_t length = 0, start = 0;
        for (bool grouped = false; map[length] && (grouped || map[length] != ','); length++) {
            grouped = map[length] == '(' || (grouped && map[length] != ')');
            start = map[length] == '@' || map[length] == '(' ? length + 1 : start;
        }
        char list[64];
        snprintf(list, sizeof(list), "%.*s", (int)(length - start), map + start);
        cpu_set_t cpus = sf_cpus_parse(list);
        add_lcores(plan, &cpus);
        map += length + (map[length] == ',');
    }
}

static bool follow(struct sf_plan *plan, unsigned workers, struct words eal, struct sf_error *error)
{
    *plan = (struct sf_plan){.control_cpu = -1,
                             .no_huge = value_of(eal, "--no-huge") != NULL,
                             .loads_drivers = value_of(eal, "-d") != NULL};
    const char *list = value_of(eal, "-l"), *mask = value_of(eal, "-c");
    const char *map = value_of(eal, "--lcores");
    if ((list || mask || map) && workers)
        return sf_fail(error, "give either --workers or the EAL's list of cores, not both");
    if (map) {
        add_mapped_lcores(plan, map);
    } else if (list || mask) {
        cpu_set_t cpus = list ? sf_cpus_parse(list) : parse_mask(mask);
        add_lcores(plan, &cpus);
    } else {
        int chosen[1 + SF_MAX_WORKERS];
        plan->workers = workers ? workers : 1;
        sf_cpus_choose(plan->workers, chosen);
        plan->control_cpu = chosen[0];
        for (unsigned i = 1; i <= plan->workers; i++)
            CPU_SET(chosen[i], &plan->worker_cpus);
    }
    return plan->workers > 0 ||
           sf_fail(error, "the EAL's cores must be one for the control thread and at least one for "
                          "a worker, as in -l 0-1");
}

static bool follow_service(void *plan, char *line, struct sf_error *error)
{
    static const char variable[] = "SUNFLOWER_OPTIONS=";
    if (strncmp(line, variable, strlen(variable)) != 0)
        return true;
    char *each[MOST_WORDS], *rest = line + strlen(variable);
    struct words words = {0, each};
    while (words.count < MOST_WORDS && (each[words.count] = strtok_r(rest, " \t\"'", &rest)))
        words.count++;
    int own = 0;
    while (own < words.count && strcmp(each[own], "--") != 0)
        own++;

    uint64_t workers = 0;
    const char *given = value_of((struct words){own, each}, "--workers");
    return (!given || sf_parse_number(given, "--workers", 1, SF_MAX_WORKERS, &workers, error)) &&
           follow(plan, workers, (struct words){words.count - own, each + own}, error);
}

bool sf_plan_make(struct sf_plan *plan, unsigned workers, int eal_count, char **eal_arguments,
                  struct sf_error *error)
{
    if (!follow(plan, workers, (struct words){eal_count, eal_arguments}, error))
        return false;
    if (workers || eal_count || access(SF_SERVICE_OPTIONS, F_OK) != 0)
        return true;
    struct sf_input *input = sf_input_open(SF_SERVICE_OPTIONS, error);
    bool read = input && sf_lines_read(input, follow_service, plan, error);
    sf_input_close(input);
    return read;
}
