#include "control/trace/telling.h"

#include "control/route_files/address.h"
#include "control/route_files/words.h"

static const char *const protocol_names[256] = {
    [IPPROTO_ICMP] = "icmp",     [IPPROTO_IGMP] = "igmp",
    [IPPROTO_TCP] = "tcp",       [IPPROTO_UDP] = "udp",
    [IPPROTO_GRE] = "gre",       [IPPROTO_ESP] = "esp",
    [IPPROTO_ICMPV6] = "icmpv6", [89] = "ospf",
    [IPPROTO_PIM] = "pim",       [112] = "vrrp",
    [IPPROTO_SCTP] = "sctp",
};

bool sf_parse_protocol(const char *text, uint8_t *protocol, struct sf_error *error)
{
    uint64_t number = 0;
    while (number <= UINT8_MAX &&
           !(protocol_names[number] && sf_word_is(text, protocol_names[number])))
        number++;
    if (number > UINT8_MAX && !sf_parse_number(text, "proto", 0, UINT8_MAX, &number, error))
        return sf_fail(error, "proto is a name such as tcp, udp or icmp, or a number up to 255");
    *protocol = number;
    return true;
}

/* The way that a packet took. Both forms are made from this, so they cannot differ. */
struct way {
    struct fact {
        const char *key, *value; /* NULL where there is none */
    } facts[8];
    struct sf_short_text prefix, via, lladdr;
};

static const char *port_name(const struct sf_interface *port, unsigned number)
{
    return port ? port->request.name : number == SF_SAMPLE_NO_PORT ? NULL : "(deleted)";
}

static void find_way(const struct sf_story *story, struct way *way)
{
    const struct sf_sample *sample = story->sample;
    const struct sf_match *match = &story->match;
    const char *prefix = NULL, *via = NULL, *lladdr = NULL;
    if (match->route)
        prefix = (way->prefix = sf_prefix_text(&match->prefix), way->prefix.text);
    if (story->next_hop.family)
        via = (way->via = sf_address_text(&story->next_hop), way->via.text);
    if (sample->is_rewritten)
        lladdr = (way->lladdr = sf_mac_text(sample->next_mac), way->lladdr.text);
    const struct fact facts[] = {
        {"iif", port_name(story->ingress, sample->ingress)},
        {"iif_member", story->ingress_member},
        {"vrf", story->has_vrfs && match->vrf ? match->vrf->name : NULL},
        {"prefix", prefix},
        {"via", via},
        {"lladdr", lladdr},
        {"oif", port_name(story->egress, sample->egress)},
        {"oif_member", story->egress_member},
    };
    static_assert(sizeof(facts) == sizeof(way->facts));
    memcpy(way->facts, facts, sizeof(facts));
}

static void append(struct sf_fate_text *fate, size_t *length, const char *before, const char *word)
{
    size_t before_length = strlen(before), word_length = strlen(word);
    if (*length + before_length + word_length >= sizeof(fate->text))
        return;
    stpcpy(stpcpy(fate->text + *length, before), word);
    *length += before_length + word_length;
}

struct sf_fate_text sf_fate_text(const struct sf_story *story)
{
    const struct sf_reason_info *reason = &sf_reasons[story->sample->reason];
    const char *verdict = sf_verdict_name(reason->verdict);
    struct sf_fate_text fate;
    size_t length = 0;
    append(&fate, &length, "", story->sample->ingress == SF_SAMPLE_NO_PORT ? "own" : verdict);
    if (strcmp(verdict, reason->name) != 0)
        append(&fate, &length, " reason ", reason->name);

    struct way way;
    find_way(story, &way);
    for (const struct fact *fact = way.facts; fact < way.facts + RTE_DIM(way.facts); fact++) {
        if (!fact->value)
            continue;
        append(&fate, &length, " ", fact->key);
        append(&fate, &length, " ", fact->value);
    }
    for (unsigned i = 0; i < SF_STORY_OIFS && story->oifs[i]; i++)
        append(&fate, &length, i == 0 ? " oifs " : ",", story->oifs[i]->request.name);
    if (story->copies > SF_STORY_OIFS)
        append(&fate, &length, ",... copies ", sf_count_text(story->copies).text);
    return fate;
}

static bool shows_ports(const struct sf_datagram *datagram)
{
    const unsigned protocol = datagram->protocol;
    return (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP) &&
           !datagram->is_later_fragment && datagram->body_size >= 4;
}

static unsigned port_at(const struct sf_datagram *datagram, size_t offset)
{
    return rte_be_to_cpu_16(sf_load16(datagram->body + offset));
}

static void print_datagram(const struct sf_datagram *datagram, FILE *out)
{
    fprintf(out, "%s > %s proto ", sf_address_text(&datagram->source).text,
            sf_address_text(&datagram->destination).text);
    if (protocol_names[datagram->protocol])
        fputs(protocol_names[datagram->protocol], out);
    else
        fprintf(out, "%u", datagram->protocol);
    if (shows_ports(datagram))
        fprintf(out, " sport %u dport %u", port_at(datagram, 0), port_at(datagram, 2));
    fprintf(out, " ttl %u ", datagram->hops_left);
}

static struct sf_short_text mac_at(const struct sf_story *story, size_t offset)
{
    return sf_mac_text(story->sample->frame + offset);
}

void sf_story_print(const struct sf_story *story, FILE *out)
{
    if (story->datagram.source.family)
        print_datagram(&story->datagram, out);
    else if (story->sample->captured >= sizeof(struct sf_ethernet))
        fprintf(out, "%s > %s ethertype 0x%04x ", mac_at(story, SF_MAC_SIZE).text,
                mac_at(story, 0).text, story->type);
    if (story->vlan)
        fprintf(out, "vlan %u ", story->vlan);
    fprintf(out, "length %u: %s\n", story->sample->length, sf_fate_text(story).text);
}

static json_t *number_if(bool known, unsigned number)
{
    return known ? json_integer(number) : json_null();
}

static json_t *address_json(const struct sf_story *story, const struct sf_address *address,
                            size_t mac_offset)
{
    if (address->family)
        return json_string(sf_address_text(address).text);
    return story->sample->captured >= sizeof(struct sf_ethernet)
               ? json_string(mac_at(story, mac_offset).text)
               : json_null();
}

json_t *sf_story_json(const struct sf_story *story)
{
    const struct sf_datagram *datagram = &story->datagram;
    const struct sf_reason_info *reason = &sf_reasons[story->sample->reason];
    const bool is_ip = datagram->source.family, has_ports = is_ip && shows_ports(datagram);
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        {"source", address_json(story, &datagram->source, SF_MAC_SIZE)},
        {"destination", address_json(story, &datagram->destination, 0)},
        {"ethertype", number_if(story->type, story->type)},
        {"proto", number_if(is_ip, datagram->protocol)},
        {"sport", number_if(has_ports, has_ports ? port_at(datagram, 0) : 0)},
        {"dport", number_if(has_ports, has_ports ? port_at(datagram, 2) : 0)},
        {"ttl", number_if(is_ip, datagram->hops_left)},
        {"vlan", number_if(story->vlan, story->vlan)},
        {"length", json_integer(story->sample->length)},
        {"verdict", json_string(sf_verdict_name(reason->verdict))},
        {"reason", json_string(reason->name)},
    };
    json_t *json = json_object();
    for (size_t i = 0; i < RTE_DIM(fields); i++)
        json = sf_json_with(json, fields[i].key, fields[i].value);

    struct way way;
    find_way(story, &way);
    for (const struct fact *fact = way.facts; fact < way.facts + RTE_DIM(way.facts); fact++)
        json = sf_json_with(json, fact->key, fact->value ? json_string(fact->value) : json_null());
    if (story->sample->reason != SF_REASON_REPLICATED)
        return json;
    json_t *oifs = json_array();
    for (unsigned i = 0; i < SF_STORY_OIFS && story->oifs[i]; i++)
        oifs = sf_json_appended(oifs, json_string(story->oifs[i]->request.name));
    return sf_json_with(sf_json_with(json, "oifs", oifs), "copies", json_integer(story->copies));
}
