/* The machine's huge pages, of every size. Threads: any. */
#ifndef SF_CONTROL_MACHINE_HUGE_PAGES_H
#define SF_CONTROL_MACHINE_HUGE_PAGES_H

/* With less than this, the router takes ordinary memory. */
#define SF_LEAST_HUGE_MIB 256
#define SF_RESERVE_HUGE_PAGES "dpdk-hugepages.py --setup 2G"

struct sf_huge_pages {
    unsigned long available_mib; /* free, or in files of dead DPDK programs, which the EAL clears */
    unsigned long mounted_mib;   /* of those, what a writable hugetlbfs reaches */
    unsigned long in_router_mib; /* that a running router has */
};

struct sf_huge_pages sf_huge_pages_survey(void);

/* Reserved on a NUMA node, free or not. -1 if Linux does not know the node. */
long sf_huge_pages_mib_on_node(int node);

/* Gives back the pages in the files that a finished DPDK program with this prefix has left. */
void sf_huge_pages_clear(const char *file_prefix);

#endif
