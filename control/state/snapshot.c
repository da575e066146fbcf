#include "control/state/snapshot.h"

#include <stdarg.h>

#include "control/route_files/address.h"

static void end_command(struct sf_snapshot *snapshot)
{
    fflush(snapshot->command);
    sf_journal_append(snapshot->journal, snapshot->record, ftell(snapshot->command));
    rewind(snapshot->command);
}

SF_PRINTF(2) static void write_command(struct sf_snapshot *snapshot, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(snapshot->command, format, arguments);
    va_end(arguments);
    end_command(snapshot);
}

static void write_vrf(struct sf_snapshot *snapshot, const struct sf_vrf *vrf)
{
    if (vrf->origin != SF_FROM_SOCKET)
        return;
    fprintf(snapshot->command, "vrf add %s", vrf->name);
    if (vrf->table)
        fprintf(snapshot->command, " table %u", vrf->table);
    end_command(snapshot);
}

static void write_port(struct sf_snapshot *snapshot, const struct sf_interface *port)
{
    const struct sf_port_request *asked = &port->request;
    FILE *out = snapshot->command;
    if (port->origin != SF_FROM_SOCKET)
        return;
    if (*asked->link)
        fprintf(out, "port add %s link %s vlan %u", asked->name, asked->link, asked->vlan);
    else if (asked->bond)
        fprintf(out, "port add %s bond %s mode %s", asked->name, asked->device,
                sf_bond_mode_name(asked->bond));
    else
        fprintf(out, "port add %s %s", asked->name, asked->device);
    if (asked->has_mac)
        fprintf(out, " mac %s", sf_mac_text(asked->mac).text);
    if (asked->mtu)
        fprintf(out, " mtu %u", asked->mtu);
    if (*asked->tap)
        fprintf(out, " tap %s", asked->tap);
    fputs(sf_vrf_clause(sf_vrf_of(snapshot->router, port)).text, out);
    end_command(snapshot);
}

static void write_address(struct sf_snapshot *snapshot, const struct sf_interface *port,
                          const struct sf_prefix *address, enum sf_origin origin)
{
    if (origin == SF_FROM_SOCKET)
        write_command(snapshot, "addr add %s dev %s", sf_prefix_text(address).text,
                      port->request.name);
}

static void write_neighbor(struct sf_snapshot *snapshot, const struct sf_neighbor *neighbor)
{
    if (neighbor->state == SF_NEIGHBOR_PERMANENT && neighbor->origin == SF_FROM_SOCKET &&
        !neighbor->port->deleted)
        write_command(snapshot, "neigh add %s lladdr %s dev %s",
                      sf_address_text(&neighbor->address).text, sf_mac_text(neighbor->mac).text,
                      neighbor->port->request.name);
}

static void write_route(struct sf_snapshot *snapshot, const struct sf_rib *rib,
                        const struct sf_prefix *prefix, const struct sf_next_hop *next_hop)
{
    if (next_hop->key.origin != SF_FROM_SOCKET)
        return;
    struct sf_route route;
    sf_next_hop_describe(next_hop, &route);
    route.prefix = *prefix;
    fputs("route add ", snapshot->command);
    sf_route_print(&route, snapshot->command);
    fputs(sf_vrf_clause(rib->vrf).text, snapshot->command);
    end_command(snapshot);
}

static struct sf_rib *rib_of(const struct sf_snapshot *snapshot, const struct sf_vrf *vrf)
{
    return snapshot->of_draft && vrf->draft ? vrf->draft : vrf->rib;
}

static void end_walk(struct sf_snapshot *snapshot)
{
    sf_rib_release(snapshot->rib);
    snapshot->rib = NULL;
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_snapshot *snapshot = context;
    if (event->rib && event->rib != rib_of(snapshot, event->rib->vrf))
        return;
    /* A port's addresses are to be written in their order. */
    bool addresses_written = snapshot->stage > SF_WRITING_ADDRESSES ||
                             (event->port && event->port->number < snapshot->next);
    if (event->kind == SF_VRF_ADDED)
        write_vrf(snapshot, event->vrf);
    else if (event->kind == SF_VRF_DELETED && event->vrf->rib == snapshot->rib)
        end_walk(snapshot);
    else if (event->kind == SF_PORT_ADDED)
        write_port(snapshot, event->port);
    else if (event->kind == SF_ADDRESS_ADDED && addresses_written)
        write_address(snapshot, event->port, event->prefix, event->origin);
    else if (event->kind == SF_STATIC_NEIGHBOR_ADDED)
        write_neighbor(snapshot, event->neighbor);
    else if (event->kind == SF_ROUTE_ADDED && event->rib)
        write_route(snapshot, event->rib, event->prefix, event->next_hop);

    struct sf_deletion deletion;
    if (sf_describe_deletion(event, SF_FROM_CONFIG, &deletion) ||
        sf_describe_deletion(event, SF_FROM_SOCKET, &deletion))
        write_command(snapshot, "%s", deletion.command);
}

/* Each of these writes one thing, and returns false if none was left. */

static bool write_next_erasure(struct sf_snapshot *snapshot)
{
    if (sf_erasures_print_next(snapshot->erasures, snapshot->of_draft, snapshot->command)) {
        end_command(snapshot);
        return true;
    }
    /* All at once, since from here on any record may name any VRF or port. */
    const struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, &snapshot->router->vrfs)
        write_vrf(snapshot, vrf);
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &snapshot->router->ports.list, in_list)
        write_port(snapshot, port);
    sf_events_join(&snapshot->router->events, &snapshot->listener, hear, snapshot);
    return false;
}

static bool write_next_addresses(struct sf_snapshot *snapshot)
{
    if (snapshot->next == snapshot->router->ports.numbers_used)
        return false;
    const struct sf_interface *port = sf_ports_numbered(&snapshot->router->ports, snapshot->next++);
    for (unsigned i = 0; port && i < port->address_count; i++)
        write_address(snapshot, port, &port->addresses[i].prefix, port->addresses[i].origin);
    return true;
}

static bool write_next_neighbor(struct sf_snapshot *snapshot)
{
    while (snapshot->next < SF_MAX_NEIGHBORS) {
        const struct sf_neighbor *neighbor = snapshot->router->neighbors.by_slot[snapshot->next++];
        if (neighbor) {
            write_neighbor(snapshot, neighbor);
            return true;
        }
    }
    return false;
}

static bool begin_next_walk(struct sf_snapshot *snapshot)
{
    const struct sf_vrf *vrf = sf_vrfs_from(&snapshot->router->vrfs, snapshot->next);
    if (!vrf)
        return false;
    snapshot->next = vrf->number + 1;
    snapshot->rib = sf_rib_hold(rib_of(snapshot, vrf));
    sf_walk_begin(&snapshot->walk, snapshot->rib->fib, NULL);
    return true;
}

static bool write_next_prefix(struct sf_snapshot *snapshot)
{
    if (!snapshot->rib)
        return begin_next_walk(snapshot);
    const struct sf_prefix *prefix = sf_walk_next(&snapshot->walk);
    const struct sf_next_hop *route;
    for (unsigned i = 0; prefix && (route = sf_rib_route(snapshot->rib, prefix, i)); i++)
        write_route(snapshot, snapshot->rib, prefix, route);
    if (!prefix)
        end_walk(snapshot);
    return true;
}

enum sf_progress sf_snapshot_step(struct sf_snapshot *snapshot)
{
    static bool (*const write_next[])(struct sf_snapshot *) = {
        [SF_WRITING_ERASURES] = write_next_erasure,
        [SF_WRITING_ADDRESSES] = write_next_addresses,
        [SF_WRITING_NEIGHBORS] = write_next_neighbor,
        [SF_WRITING_ROUTES] = write_next_prefix,
    };
    /* Until a deleted port has left, some routes still name it. */
    if (sf_ports_are_leaving(&snapshot->router->ports) ||
        sf_writer_is_behind(snapshot->journal->writer))
        return SF_WAITING;
    for (unsigned long began = sf_step_begin(); sf_step_has_time(began);) {
        if (write_next[snapshot->stage](snapshot))
            continue;
        if (snapshot->stage == SF_WRITING_ROUTES)
            return SF_DONE;
        snapshot->stage++;
        snapshot->next = 0;
    }
    return SF_WORKING;
}

bool sf_snapshot_begin(struct sf_snapshot *snapshot, struct sf_router *router, bool of_draft,
                       struct sf_erasures *erasures, struct sf_journal *journal)
{
    memset(snapshot, 0, sizeof(*snapshot));
    snapshot->router = router;
    snapshot->of_draft = of_draft;
    snapshot->erasures = erasures;
    snapshot->journal = journal;
    snapshot->command = fmemopen(snapshot->record, SF_MAX_COMMAND, "w");
    return snapshot->command != NULL;
}

void sf_snapshot_seal(struct sf_snapshot *snapshot)
{
    sf_events_leave(&snapshot->listener);
    write_command(snapshot, SF_END_OF_SNAPSHOT);
    snapshot->journal->end.snapshot_size = snapshot->journal->end.size;
}

void sf_snapshot_end(struct sf_snapshot *snapshot)
{
    sf_events_leave(&snapshot->listener);
    sf_erasures_rewind(snapshot->erasures);
    end_walk(snapshot);
    if (snapshot->command)
        fclose(snapshot->command);
}
