#include "control/commands/effects.h"

#include "control/route_files/address.h"

void sf_print_vrf_settings(FILE *out, const struct sf_vrf_request *vrf)
{
    fprintf(out, "vrf set %s fall-through %s", vrf->name, vrf->fall_through ? "on" : "off");
}

void sf_print_vrf(FILE *out, const struct sf_vrf_request *vrf)
{
    if (!out)
        return;
    if (strcmp(vrf->name, SF_DEFAULT_VRF) == 0) {
        sf_print_vrf_settings(out, vrf);
        return;
    }
    fprintf(out, "vrf add %s", vrf->name);
    if (vrf->table)
        fprintf(out, " table %u", vrf->table);
    if (vrf->fall_through)
        fputs(" fall-through on", out);
}

void sf_print_port(FILE *out, const struct sf_port_request *port)
{
    if (!out)
        return;
    fputs("port add ", out);
    sf_port_request_print(port, out);
}

void sf_print_address(FILE *out, const char *verb, const struct sf_prefix *address,
                      const char *port)
{
    if (out)
        fprintf(out, "addr %s %s dev %s", verb, sf_prefix_text(address).text, port);
}

void sf_print_neighbor(FILE *out, const struct sf_address *address, const uint8_t *mac,
                       const char *port)
{
    if (out)
        fprintf(out, "neigh %s %s%s%s dev %s", mac ? "add" : "del", sf_address_text(address).text,
                mac ? " lladdr " : "", mac ? sf_mac_text(mac).text : "", port);
}

void sf_print_vrf_clause(FILE *out, const char *vrf)
{
    if (strcmp(vrf, SF_DEFAULT_VRF) != 0)
        fprintf(out, " vrf %s", vrf);
}

void sf_print_route(FILE *out, const struct sf_vrf *vrf, const struct sf_prefix *prefix,
                    const struct sf_next_hop *next_hop)
{
    if (!out)
        return;
    struct sf_route route;
    sf_route_start(&route);
    sf_next_hop_describe(next_hop, &route);
    route.prefix = *prefix;
    fputs("route add ", out);
    sf_route_print(&route, out);
    sf_print_vrf_clause(out, vrf->name);
}

void sf_print_route_deletion(FILE *out, const char *vrf, const struct sf_prefix *prefix,
                             uint32_t metric)
{
    if (!out)
        return;
    fprintf(out, "route del %s metric %u", sf_prefix_text(prefix).text, metric);
    sf_print_vrf_clause(out, vrf);
}

void sf_print_mroute(FILE *out, const struct sf_mroute_request *mroute)
{
    if (!out)
        return;
    fprintf(out, "mroute %s %s", mroute->oif_count ? "add" : "del",
            sf_address_text(&mroute->group).text);
    if (mroute->source.family)
        fprintf(out, " from %s", sf_address_text(&mroute->source).text);
    if (mroute->oif_count) {
        fputc(' ', out);
        sf_mroute_print_ports(mroute, out);
    }
    sf_print_vrf_clause(out, mroute->vrf);
}
