#include "control/state/snapshot.h"

#include "control/routes/address.h"

struct writer {
    FILE *file;
    uint32_t checksum;
    FILE *command; /* prints into `record` */
    char record[SF_MAX_RECORD];
};

static void end_command(struct writer *writer)
{
    fflush(writer->command);
    size_t size = sf_record_seal(writer->record, ftell(writer->command), &writer->checksum);
    fwrite(writer->record, 1, size, writer->file);
    rewind(writer->command);
}

static void write_port(struct writer *writer, const struct sf_port_request *port)
{
    FILE *out = writer->command;
    if (*port->link)
        fprintf(out, "port add %s link %s vlan %u", port->name, port->link, port->vlan);
    else
        fprintf(out, "port add %s %s", port->name, port->device);
    if (port->has_mac)
        fprintf(out, " mac %s", sf_mac_text(port->mac).text);
    if (port->mtu)
        fprintf(out, " mtu %u", port->mtu);
    if (*port->tap)
        fprintf(out, " tap %s", port->tap);
    end_command(writer);
}

static void write_ports(struct writer *writer, const struct sf_router *router)
{
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list) {
        if (port->origin == SF_FROM_SOCKET)
            write_port(writer, &port->request);
        for (unsigned i = 0; i < port->address_count; i++) {
            if (port->addresses[i].origin != SF_FROM_SOCKET)
                continue;
            fprintf(writer->command, "addr add %s dev %s",
                    sf_prefix_text(&port->addresses[i].prefix).text, port->request.name);
            end_command(writer);
        }
    }
}

static void write_neighbors(struct writer *writer, const struct sf_router *router)
{
    const struct sf_neighbor *neighbor;
    TAILQ_FOREACH(neighbor, &router->neighbors.list, in_list) {
        if (neighbor->state != SF_NEIGHBOR_PERMANENT || neighbor->origin != SF_FROM_SOCKET)
            continue;
        fprintf(writer->command, "neigh add %s lladdr %s dev %s",
                sf_address_text(&neighbor->address).text, sf_mac_text(neighbor->mac).text,
                neighbor->port->request.name);
        end_command(writer);
    }
}

static bool write_route(void *context, const struct sf_prefix *prefix, struct sf_next_hop *next_hop)
{
    struct writer *writer = context;
    sf_keep_alive(next_hop->table->ports->events);
    if (next_hop->key.origin != SF_FROM_SOCKET)
        return true;
    struct sf_route route;
    sf_next_hop_describe(next_hop, &route);
    route.prefix = *prefix;
    fputs("route add ", writer->command);
    sf_route_print(&route, writer->command);
    end_command(writer);
    return !ferror(writer->file);
}

static void write_erasures(struct writer *writer, struct evbuffer *lines)
{
    const unsigned char *text = evbuffer_pullup(lines, -1);
    for (size_t i = 0; i < evbuffer_get_length(lines); i++) {
        if (text[i] == '\n')
            end_command(writer);
        else
            fputc(text[i], writer->command);
    }
}

bool sf_snapshot_write(struct sf_router *router, const struct sf_rib *rib,
                       const struct sf_erasures *erasures, FILE *file, uint32_t *checksum)
{
    struct writer writer = {.file = file};
    writer.command = fmemopen(writer.record, SF_MAX_COMMAND, "w");
    if (!writer.command)
        return false;

    fputs(SF_STATE_HEADER, file);
    write_erasures(&writer, erasures->lines);
    if (!rib->live)
        write_erasures(&writer, erasures->drafted);
    write_ports(&writer, router);
    write_neighbors(&writer, router);
    sf_rib_walk(rib, write_route, &writer);
    fputs(SF_END_OF_SNAPSHOT, writer.command);
    end_command(&writer);

    fclose(writer.command);
    *checksum = writer.checksum;
    return fflush(file) == 0 && !ferror(file);
}
