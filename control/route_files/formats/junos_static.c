/*     route 203.0.113.0/24 next-hop 192.0.2.7
 *     route 203.0.113.0/24 qualified-next-hop 192.0.2.9 preference 20
 *
 * One typed line may give several attributes, so the next can hang below the last one's value. */
#include "control/route_files/formats/junos_static.h"

#include "control/route_files/address.h"

#define DEFAULT_PREFERENCE 5

/* Of a route, of one of its qualified next hops, or the defaults of all routes. */
struct attributes {
    uint64_t preference;
    bool resolves, stays_out;
    const char *port;
    const struct sf_junos_node *fate; /* discard, reject, receive or next-table */
    const struct sf_junos_node *hops[SF_MAX_PATHS];
    unsigned hop_count;
};

bool sf_junos_set_next_table(struct sf_route *route, const char *table, struct sf_error *error)
{
    char name[2 * SF_TABLE_NAME_SIZE];
    snprintf(name, sizeof(name), ".%s", table);
    char *suffix = strstr(name, ".inet.0") ?: strstr(name, ".inet6.0");
    if (!suffix)
        return sf_fail(error, "\"%.40s\" is not a table of unicast routes", table);
    *suffix = '\0';
    const char *vrf = *name ? name + 1 : SF_DEFAULT_VRF;
    if (!sf_check_vrf_name(vrf, error))
        return false;
    memcpy(route->next_vrf, vrf, strlen(vrf) + 1);
    return sf_route_set_kind(route, SF_ROUTE_LOOKUP, error);
}

/* The last that was set, or else the first that was inherited. */
static const char *value_of(const struct sf_junos_node *setting)
{
    const struct sf_junos_node *chosen = sf_junos_first(setting);
    SF_FOR_EACH_JUNOS_CHILD(value, setting)
    chosen = value->inherited ? chosen : value;
    return chosen ? chosen->word : "";
}

static bool gather(struct sf_reader *reader, const struct sf_junos_node *node,
                   struct attributes *found);

static bool gather_hops(struct sf_reader *reader, const struct sf_junos_node *setting,
                        struct attributes *found)
{
    bool is_plain = sf_word_is(setting->word, "next-hop");
    SF_FOR_EACH_JUNOS_CHILD(hop, setting)
    {
        if (is_plain && hop->inherited && !setting->inherited) /* its own list replaces a group's */
            continue;
        if (found->hop_count == SF_MAX_PATHS)
            return sf_fail(reader->error, "a route has at most %d next hops", SF_MAX_PATHS);
        found->hops[found->hop_count++] = hop;
        if (is_plain && !gather(reader, hop, found))
            return false;
    }
    return true;
}

static bool gather_setting(struct sf_reader *reader, const struct sf_junos_node *setting,
                           struct attributes *found)
{
    const char *word = setting->word;
    if (sf_word_in(word, "next-hop qualified-next-hop"))
        return gather_hops(reader, setting, found);
    if (sf_word_in(word, "community as-path description bfd-liveness-detection apply-groups "
                         "apply-groups-except mac-address"))
        return true;

    if (sf_word_in(word, "preference next-table") && setting->first && !sf_junos_first(setting))
        return true; /* its value is inactive */
    if (sf_word_in(word, "discard reject receive next-table"))
        found->fate = found->fate && setting->inherited ? found->fate : setting;
    else if (sf_word_in(word, "resolve no-resolve"))
        found->resolves = sf_word_is(word, "resolve");
    else if (sf_word_in(word, "install no-install"))
        found->stays_out = sf_word_is(word, "no-install");
    else if (sf_word_is(word, "interface"))
        found->port = value_of(setting);
    else if (sf_word_is(word, "preference") &&
             !sf_parse_number(value_of(setting), "the preference", 0, UINT32_MAX,
                              &found->preference, reader->error))
        return false;

    if (sf_word_in(word, "discard reject receive resolve no-resolve install no-install retain "
                         "no-retain readvertise no-readvertise active passive"))
        return gather(reader, setting, found);
    bool of_hop = setting->parent->parent &&
                  sf_word_is(setting->parent->parent->word ?: "", "qualified-next-hop");
    if (!sf_word_in(word, "next-table interface preference tag tag2 color color2 metric2") &&
        (of_hop || !sf_word_is(word, "metric"))) /* a hop's metric would rank it */
        return sf_reader_refuse_word(reader, word);
    SF_FOR_EACH_JUNOS_CHILD(value, setting)
    if (!gather(reader, value, found))
        return false;
    return true;
}

static bool gather(struct sf_reader *reader, const struct sf_junos_node *node,
                   struct attributes *found)
{
    SF_FOR_EACH_JUNOS_CHILD(setting, node)
    {
        reader->line.number = setting->line;
        if (!gather_setting(reader, setting, found))
            return false;
    }
    return true;
}

static bool collect_hop(struct sf_reader *reader, const struct sf_junos_node *hop,
                        const struct attributes *of_route)
{
    struct sf_route *route = &reader->route;
    struct attributes own = {.preference = of_route->preference};
    if (!sf_word_is(hop->parent->word, "next-hop") && !gather(reader, hop, &own))
        return false;
    bool is_gateway = sf_looks_like_address(hop->word);
    route->kind = SF_ROUTE_UNICAST;
    route->metric = (uint32_t)own.preference;
    route->path_count = 0;
    reader->line.number = hop->line;
    if (!sf_route_add_named_path(route, is_gateway ? hop->word : NULL,
                                 is_gateway ? own.port : hop->word, NULL, reader->error))
        return false;
    route->paths[0].only_attached = !route->paths[0].port[0] && !of_route->resolves;
    return sf_collection_change(reader->collection, SF_JOIN, route, hop->line, reader->error);
}

static bool collect_fate(struct sf_reader *reader, const struct sf_junos_node *fate)
{
    struct sf_route *route = &reader->route;
    route->kind = sf_word_is(fate->word, "discard")  ? SF_ROUTE_BLACKHOLE
                  : sf_word_is(fate->word, "reject") ? SF_ROUTE_UNREACHABLE
                                                     : SF_ROUTE_LOCAL;
    return (!sf_word_is(fate->word, "next-table") ||
            sf_junos_set_next_table(route, value_of(fate), reader->error)) &&
           sf_collection_change(reader->collection, SF_JOIN, route, fate->line, reader->error);
}

static bool collect(struct sf_reader *reader, const struct sf_junos_node *destination,
                    struct attributes found)
{
    struct sf_prefix prefix = {.address.family = SF_IPV4};
    reader->line.number = destination->line;
    if ((!sf_word_in(destination->word, "default 0/0") &&
         !sf_parse_prefix(destination->word, &prefix, reader->error)) ||
        !gather(reader, destination, &found) || !sf_reader_begin(reader, &prefix))
        return false;
    reader->route_line = 0; /* no line continues it */
    reader->route.metric = (uint32_t)found.preference;
    if (found.stays_out || (!found.fate && found.hop_count == 0)) {
        reader->sink->unused += sf_sink_takes(reader->sink, reader->table);
        return true;
    }
    if (found.fate && !collect_fate(reader, found.fate))
        return false;
    for (unsigned i = 0; i < found.hop_count; i++)
        if (!collect_hop(reader, found.hops[i], &found))
            return false;
    return true;
}

static bool is_forgiven(struct sf_reader *reader)
{
    return !sf_sink_takes(reader->sink, reader->table) ||
           sf_sink_fail_at(reader->sink, reader->line.number, reader->error);
}

bool sf_read_junos_statics(struct sf_reader *reader, const struct sf_junos_tree *tree,
                           const struct sf_junos_node *statics)
{
    struct attributes defaults = {.preference = DEFAULT_PREFERENCE};
    if (!gather(reader, sf_junos_find(tree, statics, "defaults"), &defaults))
        return is_forgiven(reader);
    const struct sf_junos_node *shared = sf_junos_find(tree, statics, "rib-group");
    if (shared)
        sf_caveats_add(&reader->sink->caveats, SF_SHARED_ROUTES, shared->line);

    const struct sf_junos_node *routes = sf_junos_find(tree, statics, "route");
    for (const struct sf_junos_node *each = routes ? routes->first : NULL; each; each = each->next)
        if (each->inactive)
            reader->sink->unused++;
        else if (!collect(reader, each, defaults) && !is_forgiven(reader))
            return false;
    return true;
}
