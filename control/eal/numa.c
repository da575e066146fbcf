#include "control/eal/numa.h"

#include <errno.h>
#include <linux/mempolicy.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_lcore.h>

#include "control/base/error.h"

int sf_numa_workers_node(void)
{
    unsigned workers[RTE_MAX_NUMA_NODES] = {0}, lcore;
    int busiest = 0;
    RTE_LCORE_FOREACH_WORKER(lcore) {
        unsigned node = rte_lcore_to_socket_id(lcore); /* -1 if it may run on several */
        if (node < RTE_MAX_NUMA_NODES && ++workers[node] > workers[busiest])
            busiest = node;
    }
    return busiest;
}

struct nodes {
    unsigned long bits[RTE_MAX_NUMA_NODES / 64 + 1];
};

#define NODE_BITS (8 * sizeof(struct nodes) + 1) /* Linux ignores the last that it is told of */

static struct nodes only(int node)
{
    struct nodes nodes = {0};
    nodes.bits[node / 64] = 1UL << node % 64;
    return nodes;
}

/* Only what no file backs. Huge pages have one, and DPDK has noted their physical addresses. */
static void move_touched_memory(const struct nodes *nodes)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    if (!maps)
        return;
    char *line = NULL, *rest;
    for (size_t size = 0; getline(&line, &size, maps) > 0;) {
        unsigned long start = strtoul(line, &rest, 16), end = strtoul(rest + 1, &rest, 16);
        if (strncmp(rest, " rw-p", 5) == 0 && !strchr(rest, '/'))
            syscall(SYS_mbind, start, end - start, MPOL_PREFERRED, nodes->bits, NODE_BITS,
                    MPOL_MF_MOVE);
    }
    free(line);
    fclose(maps);
}

void sf_numa_prefer_workers_node(void)
{
    if (rte_socket_count() < 2)
        return;
    struct nodes nodes = only(sf_numa_workers_node());
    if (syscall(SYS_set_mempolicy, MPOL_PREFERRED, nodes.bits, NODE_BITS) == 0)
        move_touched_memory(&nodes);
    else
        sf_log("cannot put the tables on the workers' NUMA node: %s", strerror(errno));
}
