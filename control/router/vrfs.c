#include "control/router/vrfs.h"

#include <search.h>
#include <stdlib.h>

#include <linux/rtnetlink.h>

#include "control/publish/publish.h"
#include "control/publish/routes.h"
#include "control/route_files/words.h"

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static int compare_tables(const void *left, const void *right)
{
    const struct sf_vrf *a = left, *b = right;
    return (a->table > b->table) - (a->table < b->table);
}

struct sf_vrf *sf_vrfs_find(const struct sf_vrfs *vrfs, const char *name)
{
    if (!name || !*name)
        return vrfs->by_number[SF_MAIN_VRF];
    struct sf_vrf *const *node = tfind(name, &vrfs->by_name, compare_names);
    return node ? *node : NULL;
}

struct sf_vrf *sf_vrfs_following(const struct sf_vrfs *vrfs, uint32_t table)
{
    struct sf_vrf *const *node =
        tfind(&(struct sf_vrf){.table = table}, &vrfs->by_table, compare_tables);
    return node ? *node : NULL;
}

struct sf_vrf *sf_vrfs_from(const struct sf_vrfs *vrfs, unsigned from)
{
    while (from < vrfs->numbers_used && !vrfs->by_number[from])
        from++;
    return from < vrfs->numbers_used ? vrfs->by_number[from] : NULL;
}

struct sf_vrf *sf_vrfs_named(struct sf_vrfs *vrfs, const char *name, struct sf_error *error)
{
    struct sf_vrf *vrf = sf_vrfs_find(vrfs, name);
    if (vrf)
        return vrf;
    if (vrfs->on_demand)
        return sf_vrfs_add(vrfs, name, 0, SF_FROM_CONFIG, error);
    sf_error_set_as(error, SF_NOT_FOUND, "there is no VRF \"%.40s\"; `vrf add` makes one", name);
    return NULL;
}

struct sf_vrf *sf_vrfs_of_route(struct sf_vrfs *vrfs, const struct sf_route *route,
                                struct sf_error *error)
{
    if (!*route->table || route->table_word == SF_VRF_WORD)
        return sf_vrfs_named(vrfs, route->table, error);
    uint64_t table;
    struct sf_vrf *vrf = sf_is_digit(*route->table) &&
                                 sf_parse_number(route->table, "", 1, UINT32_MAX, &table, error)
                             ? sf_vrfs_following(vrfs, table)
                             : NULL;
    if (vrf || (vrf = sf_vrfs_find(vrfs, route->table)))
        return vrf;
    if (sf_vrfs_are_in_use(vrfs) || sf_check_main_table(route, error))
        sf_error_set_as(error, SF_NOT_FOUND, "no VRF has the table \"%.40s\"", route->table);
    return NULL;
}

static bool check_request(const struct sf_vrfs *vrfs, const char *name, uint32_t table,
                          struct sf_error *error)
{
    if (!sf_check_vrf_name(name, error))
        return false;
    if (sf_vrfs_find(vrfs, name))
        return sf_fail_as(error, SF_EXISTS, "there is a VRF \"%s\" already", name);
    if (vrfs->count > 0 && sf_word_in(name, "default main local all"))
        return sf_fail(error, "\"%s\" means something else to Linux; choose another name", name);
    if (vrfs->count == SF_VRF_COUNT)
        return sf_fail_as(error, SF_OVER_LIMIT, "more than %d VRFs", SF_VRF_COUNT - 1);
    if (table == 0)
        return true;
    if (table >= RT_TABLE_DEFAULT && table <= RT_TABLE_LOCAL)
        return sf_fail(error, "tables %d to %d are Linux's own", RT_TABLE_DEFAULT, RT_TABLE_LOCAL);
    const struct sf_vrf *rival = vrfs->by_number[SF_MAIN_VRF]->table == table
                                     ? vrfs->by_number[SF_MAIN_VRF]
                                     : sf_vrfs_following(vrfs, table);
    return !rival ||
           sf_fail_as(error, SF_IN_USE, "the VRF %s follows table %u already", rival->name, table);
}

static bool enroll(struct sf_vrfs *vrfs, struct sf_vrf *vrf, struct sf_error *error)
{
    struct sf_rib *rib = sf_rib_create(vrfs->ribs);
    if (!rib)
        return sf_fail_memory(error);
    sf_vrf_swap(vrf, rib);
    if (!tsearch(vrf, &vrfs->by_name, compare_names) ||
        (vrf->table && !tsearch(vrf, &vrfs->by_table, compare_tables)))
        return sf_fail_memory(error);

    const struct sf_host *host = vrfs->host;
    return !host->follower || host->follow_table(host->follower, vrf, error);
}

static void dismiss(struct sf_vrfs *vrfs, struct sf_vrf *vrf)
{
    sf_announce(vrfs->events, (struct sf_event){SF_VRF_CLOSING, .vrf = vrf});
    sf_publish_route_table(vrf->engine, vrf->number, NULL);
    sf_publish_fib(vrf->engine, vrf->number, vrfs->no_routes);
    sf_rib_release(vrf->rib);
    tdelete(vrf, &vrfs->by_name, compare_names);
    tdelete(vrf, &vrfs->by_table, compare_tables);
    vrfs->by_number[vrf->number] = NULL;
    vrfs->departed_route_changes += vrf->route_changes;
    vrfs->count--;
    free(vrf);
}

struct sf_vrf *sf_vrfs_add(struct sf_vrfs *vrfs, const char *name, uint32_t table,
                           enum sf_origin origin, struct sf_error *error)
{
    if (!check_request(vrfs, name, table, error))
        return NULL;
    struct sf_vrf *vrf = malloc(sizeof(*vrf));
    if (!vrf) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    *vrf = (struct sf_vrf){
        .table = table, .origin = origin, .engine = vrfs->ports->engine, .ports = vrfs->ports};
    memcpy(vrf->name, name, strlen(name) + 1);
    while (vrfs->by_number[vrf->number])
        vrf->number++;
    vrfs->by_number[vrf->number] = vrf;
    vrfs->numbers_used = RTE_MAX(vrfs->numbers_used, vrf->number + 1U);
    vrfs->count++;
    if (!enroll(vrfs, vrf, error)) {
        dismiss(vrfs, vrf);
        return NULL;
    }
    sf_announce(vrfs->events, (struct sf_event){SF_VRF_ADDED, .vrf = vrf});
    return vrf;
}

bool sf_vrfs_delete(struct sf_vrfs *vrfs, struct sf_vrf *vrf, struct sf_error *error)
{
    if (sf_vrf_is_default(vrf))
        return sf_fail(error, "the default VRF cannot be deleted");
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &vrfs->ports->list, in_list)
        if (port->vrf == vrf->number)
            return sf_fail_as(error, SF_IN_USE, "%s has the port %s; delete that first", vrf->name,
                              port->request.name);
    if (vrf->joining > 0)
        return sf_fail_as(error, SF_BUSY, "a port is being added to %s; wait for that", vrf->name);
    if (vrf->loads > 0 || vrf->draft)
        return sf_fail_as(error, SF_BUSY, "routes are being loaded into %s; wait for that",
                          vrf->name);
    sf_announce(vrfs->events, (struct sf_event){SF_VRF_DELETED, .vrf = vrf});
    dismiss(vrfs, vrf);
    return true;
}

static int number_of(const struct sf_vrfs *vrfs, const char *name)
{
    const struct sf_vrf *vrf = sf_vrfs_find(vrfs, name);
    return vrf ? vrf->number : -1;
}

bool sf_vrfs_open(struct sf_vrfs *vrfs, struct sf_ribs *ribs, struct sf_ports *ports,
                  const struct sf_host *host)
{
    struct sf_error ignored;
    ribs->next_hops->find_vrf = number_of;
    ribs->next_hops->vrfs = vrfs;
    vrfs->ribs = ribs;
    vrfs->ports = ports;
    vrfs->events = ribs->events;
    vrfs->host = host;
    TAILQ_INIT(&vrfs->drafts);
    vrfs->no_routes = sf_fib_create(ribs->engine->reclaimer, ribs->seed);
    return vrfs->no_routes && sf_vrfs_add(vrfs, SF_DEFAULT_VRF, 0, SF_FROM_CONFIG, &ignored);
}

void sf_vrfs_close(struct sf_vrfs *vrfs)
{
    for (unsigned number = 0; number < vrfs->numbers_used; number++)
        if (vrfs->by_number[number])
            dismiss(vrfs, vrfs->by_number[number]);
    sf_fib_destroy(vrfs->no_routes);
}

struct sf_route_totals sf_vrfs_route_totals(const struct sf_vrfs *vrfs)
{
    struct sf_route_totals totals = {0, vrfs->departed_route_changes};
    const struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, vrfs) {
        totals.routes += sf_route_count(vrf);
        totals.route_changes += vrf->route_changes;
    }
    return totals;
}

struct sf_fib_stats sf_vrfs_table_stats(const struct sf_vrfs *vrfs, enum sf_family family)
{
    struct sf_fib_stats total = {0};
    const struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, vrfs) {
        struct sf_fib_stats stats = sf_fib_stats(vrf->rib->fib, family);
        total.routes += stats.routes;
        total.lookup_bytes += stats.lookup_bytes;
        total.store_bytes += stats.store_bytes;
        total.cuckoo.keys += stats.cuckoo.keys;
        total.cuckoo.slots += stats.cuckoo.slots;
        total.cuckoo.bytes += stats.cuckoo.bytes;
        total.cuckoo.rehashes += stats.cuckoo.rehashes;
    }
    return total;
}
