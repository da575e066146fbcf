#include "control/commands/tests/offline.h"

#include <stdlib.h>

#include "control/publish/grace.h"
#include "control/route_files/address.h"

static bool run(struct sf_request *request, const char *command, struct sf_error *error)
{
    char line[1024];
    snprintf(line, sizeof(line), "%s", command);
    return sf_request_parse(request, line, error) && sf_request_run(request, error);
}

bool run_command(struct sf_router *router, enum sf_origin origin, const char *command, int upload,
                 struct sf_error *error)
{
    return run(&(struct sf_request){.router = router, .origin = origin, .upload = upload}, command,
               error);
}

void finish_jobs(struct sf_router *router)
{
    while (router->jobs->count > 0)
        sf_jobs_turn(router->jobs);
}

/* Much quicker than making a new router, when a sanitizer has to track its memory. */
static void empty(struct sf_router *router)
{
    struct sf_error error;
    sf_vrf_swap(sf_main_vrf(router), sf_rib_create(&router->ribs));
    while (!TAILQ_EMPTY(&router->ports.list))
        sf_evict(&router->eviction, TAILQ_LAST(&router->ports.list, sf_port_list));
    for (struct sf_vrf *vrf; (vrf = sf_vrfs_from(&router->vrfs, SF_MAIN_VRF + 1));)
        if (!sf_vrfs_delete(&router->vrfs, vrf, &error))
            abort();
    finish_jobs(router);
    if (!sf_synchronize(router->engine, &error) || router->next_hops.count ||
        router->neighbors.count)
        abort();
}

struct sf_router *configured_router(void)
{
    static const char *const config[] = {
        "port add 0 net_null0",
        "port add 1 net_null1",
        "port add p0 net_null2",
        "addr add 192.0.2.1/24 dev p0",
        "neigh add 192.0.2.9 lladdr 02:00:00:00:00:09 dev p0",
        "route add 10.0.0.0/8 via 192.0.2.9",
        "route add 10.0.0.0/8 dev 1 metric 5",
        "route add 2001:db8::/32 nexthop dev 0 nexthop via fe80::1 dev p0",
        "vrf add red table 101",
        "port add r net_null5 vrf red",
        "addr add 192.0.2.1/24 dev r",
        "route add 10.0.0.0/8 via 192.0.2.9 vrf red",
        "vrf add spare",
        "route add 10.0.0.0/8 dev 0 vrf spare",
    };
    struct sf_error error;
    static struct sf_router *router;
    if (!router)
        router = sf_router_create(true, 1, &error);
    if (!router)
        abort();
    empty(router);
    for (unsigned i = 0; i < RTE_DIM(config); i++)
        if (!run_command(router, SF_FROM_CONFIG, config[i], -1, &error))
            abort();
    return router;
}

static void describe_lookup(const struct sf_router *router, const char *text, FILE *out)
{
    struct sf_error error;
    struct sf_address address;
    uint16_t hop;
    sf_parse_address(text, &address, &error);
    const struct sf_fib *fib = sf_vrf_fib(router->engine->forwarding, SF_MAIN_VRF);
    if (address.family == SF_IPV4)
        sf_fib_lookup4(fib, &(uint32_t){rte_be_to_cpu_32(sf_load32(address.bytes))}, &hop, 1);
    else
        sf_fib_lookup6(fib, address.bytes, &hop, 1);

    struct sf_route route = {.prefix = {address, sf_family_bits(address.family)}};
    if (hop != SF_NO_HOP)
        sf_next_hop_describe(sf_hop_route(&router->ribs.path_lists, hop), &route);
    sf_route_print(&route, out);
    fputc('\n', out);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* By name, since numbers depend on what was deleted on the way. */
static void describe_vrfs(struct sf_request *request)
{
    static const char *names[SF_VRF_COUNT];
    const struct sf_vrfs *vrfs = &request->router->vrfs;
    const struct sf_vrf *vrf;
    unsigned count = 0;
    SF_FOR_EACH_VRF(vrf, vrfs)
        names[count++] = vrf->name;
    qsort(names, count, sizeof(names[0]), compare_names);
    for (unsigned i = 0; i < count; i++) {
        char command[64];
        struct sf_error error;
        vrf = sf_vrfs_find(vrfs, names[i]);
        fprintf(request->out, "%s: table %u, %u ports\n", vrf->name, vrf->table,
                sf_vrf_port_count(vrf));
        snprintf(command, sizeof(command), "route show vrf %s", vrf->name);
        if (!run(request, command, &error))
            abort();
    }
}

char *describe_router(struct sf_router *router)
{
    static const char *const listings[] = {"port show", "addr show", "mroute show"};
    static const char *const addresses[] = {"10.1.2.3",    "11.0.0.1",      "192.0.2.1",
                                            "203.0.113.1", "203.0.113.255", "2001:db8:1::1"};
    finish_jobs(router);
    char *text;
    size_t size;
    struct sf_error error;
    struct sf_request request = {.router = router, .out = open_memstream(&text, &size)};
    for (unsigned i = 0; i < RTE_DIM(listings); i++)
        if (!run(&request, listings[i], &error))
            abort();
    describe_vrfs(&request);
    for (unsigned i = 0; i < RTE_DIM(addresses); i++)
        describe_lookup(router, addresses[i], request.out);
    fprintf(request.out, "%u neighbours, %u next hops\n", router->neighbors.count,
            router->next_hops.count);
    fclose(request.out);
    return text;
}
