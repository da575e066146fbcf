#include "control/machine/cpus.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control/machine/sysfs.h"

cpu_set_t sf_cpus_parse(const char *list)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    while (isdigit((unsigned char)*list)) {
        char *end;
        unsigned long first = strtoul(list, &end, 10);
        unsigned long last = *end == '-' ? strtoul(end + 1, &end, 10) : first;
        for (unsigned long cpu = first; cpu <= last && cpu < CPU_SETSIZE; cpu++)
            CPU_SET(cpu, &cpus);
        list = end + (*end == ',');
    }
    return cpus;
}

struct sf_cpus_text sf_cpus_text(const cpu_set_t *cpus)
{
    struct sf_cpus_text list = {""};
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (!CPU_ISSET(cpu, cpus))
            continue;
        int first = cpu;
        while (CPU_ISSET(cpu + 1, cpus))
            cpu++;
        size_t used = strlen(list.text);
        snprintf(list.text + used, sizeof(list.text) - used, first == cpu ? "%s%d" : "%s%d-%d",
                 used ? "," : "", first, cpu);
    }
    return list;
}

/* The control thread gets the first CPU that we may use, where the kernel does most of its own
 * work. Workers get the last ones, which are those that operators isolate. */
unsigned sf_cpus_choose(unsigned workers, int *chosen)
{
    cpu_set_t allowed;
    int cpus[CPU_SETSIZE] = {0};
    unsigned count = 0;
    sched_getaffinity(0, sizeof(allowed), &allowed);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed))
            cpus[count++] = cpu;

    unsigned spare = count > 1 ? count - 1 : 1;
    chosen[0] = cpus[0];
    for (unsigned i = 0; i < workers; i++)
        chosen[1 + i] = cpus[(count > 1) + spare - 1 - i % spare];
    return count;
}

int sf_cpu_node(int cpu)
{
    struct sf_sysfs_text path = sf_sysfs_find("/sys/devices/system/cpu/cpu%d/node[0-9]*", cpu);
    return *path.text ? (int)strtol(basename(path.text) + strlen("node"), NULL, 10) : 0;
}
