/* The commands themselves, and what they share. */
#ifndef SF_CONTROL_COMMANDS_HANDLERS_H
#define SF_CONTROL_COMMANDS_HANDLERS_H

#include "control/commands/request.h"

/* One that has more to do, or must wait, leaves a job in the request, even if it then fails. */
typedef bool sf_handler(struct sf_request *request, struct sf_error *error);

sf_handler sf_do_route_set, sf_do_route_del, sf_do_route_load, sf_do_route_flush;
sf_handler sf_do_route_get, sf_do_route_show;
sf_handler sf_do_mroute_set, sf_do_mroute_del, sf_do_mroute_show;
sf_handler sf_do_vrf_add, sf_do_vrf_set, sf_do_vrf_del, sf_do_vrf_show;
sf_handler sf_do_port_add, sf_do_port_set, sf_do_port_del, sf_do_port_show;
sf_handler sf_do_addr_add, sf_do_addr_del, sf_do_addr_show;
sf_handler sf_do_neigh_add, sf_do_neigh_del, sf_do_neigh_flush, sf_do_neigh_show;
sf_handler sf_do_sflow_set, sf_do_sflow_del, sf_do_sflow_show;
sf_handler sf_do_monitor;
sf_handler sf_do_stats, sf_do_stats_clear, sf_do_latency, sf_do_replay;
sf_handler sf_do_igmp_show, sf_do_igmp_groups;
sf_handler sf_do_trace; /* and capture */

struct sf_keyword {
    const char *name;
    bool is_flag;
    bool required;
    const char *value; /* set if it was given; a flag's is its name */
};

/* Reads the arguments from number `first` on as KEYWORD [VALUE], in any order. `keywords` ends with
 * a NULL name. Fails with the usage if there are not `first` arguments before them. */
bool sf_take_keywords(const struct sf_request *request, unsigned first, struct sf_keyword *keywords,
                      struct sf_error *error);

/* Fails unless the client has sent a file. */
bool sf_check_upload(const struct sf_request *request, struct sf_error *error);

#endif
