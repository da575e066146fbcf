#include "control/host/message.h"

#include <sys/param.h>

#include <linux/netconf.h>
#include <linux/nexthop.h>

#define MOST_TYPES 40 /* of attribute; later ones mean nothing here */

static_assert(RTA_NH_ID < MOST_TYPES && IFLA_LINK_NETNSID < MOST_TYPES,
              "every type that is read fits");

struct attributes {
    const struct nlattr *of[MOST_TYPES];
};

static void index_attributes(const void *start, size_t size, struct attributes *attributes)
{
    *attributes = (struct attributes){0};
    const struct nlattr *attr;
    mnl_attr_for_each_payload(start, size)
    {
        if (mnl_attr_get_type(attr) < MOST_TYPES)
            attributes->of[mnl_attr_get_type(attr)] = attr;
    }
}

/* Returns the message's fixed header, or NULL if it is too short for one. */
static const void *open_message(const struct nlmsghdr *message, size_t header_size,
                                struct attributes *attributes)
{
    size_t size = mnl_nlmsg_get_payload_len(message);
    const char *header = mnl_nlmsg_get_payload(message);
    header_size = MNL_ALIGN(header_size);
    if (size < header_size)
        return NULL;
    index_attributes(header + header_size, size - header_size, attributes);
    return header;
}

/* Each reader leaves its result alone if the attribute is absent, and fails if it is malformed. */
static bool read_number(const struct nlattr *attribute, uint32_t *number)
{
    if (attribute && mnl_attr_get_payload_len(attribute) != sizeof(*number))
        return false;
    if (attribute)
        *number = mnl_attr_get_u32(attribute);
    return true;
}

static enum sf_family family_of(unsigned linux_family)
{
    return linux_family == AF_INET ? SF_IPV4 : linux_family == AF_INET6 ? SF_IPV6 : SF_NO_FAMILY;
}

static bool copy_address(const void *bytes, size_t size, enum sf_family family,
                         struct sf_address *address)
{
    if (family == SF_NO_FAMILY || size != sf_family_bits(family) / 8)
        return false;
    *address = sf_address_from(family, bytes);
    return true;
}

static bool read_address(const struct nlattr *attribute, enum sf_family family,
                         struct sf_address *address)
{
    return !attribute || copy_address(mnl_attr_get_payload(attribute),
                                      mnl_attr_get_payload_len(attribute), family, address);
}

/* A gateway of another family than its route's: RFC 8950. */
static bool read_via(const struct nlattr *attribute, struct sf_address *address)
{
    if (!attribute)
        return true;
    const struct rtvia *via = mnl_attr_get_payload(attribute);
    size_t size = mnl_attr_get_payload_len(attribute);
    return size >= sizeof(*via) && copy_address(via->rtvia_addr, size - sizeof(*via),
                                                family_of(via->rtvia_family), address);
}

static bool add_path(struct sf_kernel_route *route, const struct attributes *attributes,
                     unsigned interface, unsigned weight, unsigned flags)
{
    struct sf_kernel_path path = {.interface = interface, .weight = weight};
    if (!read_address(attributes->of[RTA_GATEWAY], route->prefix.address.family, &path.gateway) ||
        !read_via(attributes->of[RTA_VIA], &path.gateway))
        return false;
    if (flags & RTNH_F_DEAD || attributes->of[RTA_ENCAP])
        path.interface = 0;
    if (route->path_count < SF_MAX_PATHS)
        route->paths[route->path_count++] = path;
    else
        route->has_more_paths = true;
    return true;
}

static bool read_multipath(const struct nlattr *attribute, struct sf_kernel_route *route)
{
    const char *start = mnl_attr_get_payload(attribute);
    size_t size = mnl_attr_get_payload_len(attribute);
    for (size_t at = 0; at < size;) {
        const struct rtnexthop *path = (const void *)(start + at);
        if (size - at < sizeof(*path) || path->rtnh_len < sizeof(*path) ||
            path->rtnh_len > size - at)
            return false;
        struct attributes attributes;
        index_attributes(path + 1, path->rtnh_len - sizeof(*path), &attributes);
        if (!add_path(route, &attributes, path->rtnh_ifindex, path->rtnh_hops + 1,
                      path->rtnh_flags))
            return false;
        at += RTNH_ALIGN(path->rtnh_len);
    }
    return true;
}

bool sf_message_route(const struct nlmsghdr *message, struct sf_kernel_route *route)
{
    struct attributes attributes;
    const struct rtmsg *header = open_message(message, sizeof(*header), &attributes);
    enum sf_family family = header ? family_of(header->rtm_family) : SF_NO_FAMILY;
    if (family == SF_NO_FAMILY || header->rtm_dst_len > sf_family_bits(family) ||
        header->rtm_flags & RTM_F_CLONED)
        return false;

    memset(route, 0, offsetof(struct sf_kernel_route, paths));
    route->table = header->rtm_table;
    route->is_selective = header->rtm_src_len != 0 || header->rtm_tos != 0;
    route->type = header->rtm_type;
    route->protocol = header->rtm_protocol;
    struct sf_address destination = {.family = family};
    uint32_t interface = 0;
    if (!read_address(attributes.of[RTA_DST], family, &destination) ||
        !read_number(attributes.of[RTA_TABLE], &route->table) ||
        !read_number(attributes.of[RTA_PRIORITY], &route->metric) ||
        !read_number(attributes.of[RTA_NH_ID], &route->object) ||
        !read_number(attributes.of[RTA_OIF], &interface))
        return false;
    route->prefix = sf_prefix_of(&destination, header->rtm_dst_len);

    route->is_multipath = attributes.of[RTA_MULTIPATH] != NULL;
    if (route->is_multipath)
        return read_multipath(attributes.of[RTA_MULTIPATH], route);
    return interface == 0 || add_path(route, &attributes, interface, 1, header->rtm_flags);
}

bool sf_message_is_mroute(const struct nlmsghdr *message)
{
    const struct rtmsg *header = mnl_nlmsg_get_payload(message);
    return (message->nlmsg_type == RTM_NEWROUTE || message->nlmsg_type == RTM_DELROUTE) &&
           mnl_nlmsg_get_payload_len(message) >= sizeof(*header) &&
           (header->rtm_family == RTNL_FAMILY_IPMR || header->rtm_family == RTNL_FAMILY_IP6MR);
}

bool sf_message_mroute(const struct nlmsghdr *message, struct sf_kernel_mroute *mroute)
{
    struct attributes attributes;
    if (!sf_message_is_mroute(message))
        return false;
    const struct rtmsg *header = open_message(message, sizeof(*header), &attributes);
    enum sf_family family = header->rtm_family == RTNL_FAMILY_IPMR ? SF_IPV4 : SF_IPV6;
    const struct nlattr *oifs = attributes.of[RTA_MULTIPATH];
    struct sf_kernel_route paths = {.prefix.address.family = family};
    *mroute = (struct sf_kernel_mroute){.table = header->rtm_table};
    if (header->rtm_flags & RTNH_F_UNRESOLVED || !attributes.of[RTA_DST] ||
        !read_address(attributes.of[RTA_DST], family, &mroute->group) ||
        !read_address(attributes.of[RTA_SRC], family, &mroute->source) ||
        !read_number(attributes.of[RTA_TABLE], &mroute->table) ||
        !read_number(attributes.of[RTA_IIF], &mroute->iif) ||
        (oifs && !read_multipath(oifs, &paths)) || paths.path_count > SF_MOST_VIFS)
        return false;
    if (sf_address_equal(&mroute->source, &(struct sf_address){.family = family}))
        mroute->source.family = SF_NO_FAMILY;
    for (; mroute->oif_count < paths.path_count; mroute->oif_count++)
        mroute->oifs[mroute->oif_count] = paths.paths[mroute->oif_count].interface;
    return true;
}

static bool read_group(const struct nlattr *attribute, struct sf_kernel_object *object)
{
    if (!attribute)
        return true;
    const struct nexthop_grp *members = mnl_attr_get_payload(attribute);
    size_t size = mnl_attr_get_payload_len(attribute);
    for (unsigned i = 0; i < size / sizeof(*members) && i < SF_MAX_PATHS; i++) {
        object->members[i].id = members[i].id;
        /* Linux 6.12 put the upper bits in the next byte, which older headers call reserved. */
        const uint8_t *weight = (const uint8_t *)&members[i] + offsetof(struct nexthop_grp, weight);
        object->members[i].weight = MIN((weight[1] << 8 | weight[0]) + 1, SF_MAX_WEIGHT);
        object->member_count++;
    }
    return size % sizeof(*members) == 0;
}

bool sf_message_object(const struct nlmsghdr *message, struct sf_kernel_object *object)
{
    struct attributes attributes;
    const struct nhmsg *header = open_message(message, sizeof(*header), &attributes);
    if (!header)
        return false;
    memset(object, 0, sizeof(*object));
    object->path.weight = 1;
    return read_number(attributes.of[NHA_ID], &object->id) && object->id != 0 &&
           (attributes.of[NHA_ENCAP] ||
            read_number(attributes.of[NHA_OIF], &object->path.interface)) &&
           read_address(attributes.of[NHA_GATEWAY], family_of(header->nh_family),
                        &object->path.gateway) &&
           read_group(attributes.of[NHA_GROUP], object);
}

static void open_nest(const struct nlattr *nest, struct attributes *attributes)
{
    if (nest)
        index_attributes(mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest), attributes);
    else
        *attributes = (struct attributes){0};
}

/* These two leave their result alone if the attribute does not fit. */
static void read_mac(const struct nlattr *attribute, uint8_t mac[6])
{
    if (attribute && mnl_attr_get_payload_len(attribute) == 6)
        memcpy(mac, mnl_attr_get_payload(attribute), 6);
}

static void read_name(const struct nlattr *attribute, char name[16])
{
    size_t size = attribute ? mnl_attr_get_payload_len(attribute) : 0;
    if (size > 0 && size <= 16)
        memcpy(name, mnl_attr_get_payload(attribute), size - 1);
}

bool sf_message_link(const struct nlmsghdr *message, struct sf_kernel_link *link)
{
    struct attributes attributes, about, data;
    const struct ifinfomsg *header = open_message(message, sizeof(*header), &attributes);
    if (!header || header->ifi_family != AF_UNSPEC) /* a bridge's news of its port */
        return false;
    *link = (struct sf_kernel_link){.index = header->ifi_index, .flags = header->ifi_flags};
    read_mac(attributes.of[IFLA_ADDRESS], link->mac);
    read_name(attributes.of[IFLA_IFNAME], link->name);

    char kind[16] = "";
    open_nest(attributes.of[IFLA_LINKINFO], &about);
    read_name(about.of[IFLA_INFO_KIND], kind);
    open_nest(strcmp(kind, "vrf") == 0 ? about.of[IFLA_INFO_DATA] : NULL, &data);
    if (!read_number(attributes.of[IFLA_MASTER], &link->master) ||
        !read_number(data.of[IFLA_VRF_TABLE], &link->vrf_table) ||
        (!attributes.of[IFLA_LINK_NETNSID] && !read_number(attributes.of[IFLA_LINK], &link->lower)))
        return false;
    link->shares_link =
        link->lower && (strcmp(kind, "macvlan") == 0 || strcmp(kind, "ipvlan") == 0);
    return true;
}

bool sf_message_address(const struct nlmsghdr *message, struct sf_kernel_address *address)
{
    struct attributes attributes;
    const struct ifaddrmsg *header = open_message(message, sizeof(*header), &attributes);
    if (!header || header->ifa_index == 0)
        return false;
    /* With IFA_LOCAL, the other is a peer's. */
    enum sf_family family = family_of(header->ifa_family);
    const struct nlattr *own = attributes.of[attributes.of[IFA_LOCAL] ? IFA_LOCAL : IFA_ADDRESS];
    uint32_t flags = header->ifa_flags;
    if (!own || !read_address(own, family, &address->local) ||
        header->ifa_prefixlen > sf_family_bits(family))
        return false;
    struct sf_address peer = address->local;
    if (!read_address(attributes.of[IFA_ADDRESS], family, &peer) ||
        !read_number(attributes.of[IFA_FLAGS], &flags))
        return false;

    const struct nlattr *maker = attributes.of[IFA_PROTO];
    unsigned protocol = maker && mnl_attr_get_payload_len(maker) == 1 ? mnl_attr_get_u8(maker) : 0;
    address->interface = header->ifa_index;
    address->network = sf_prefix_of(&peer, header->ifa_prefixlen);
    address->has_prefix_route = !(flags & IFA_F_NOPREFIXROUTE);
    address->is_ours = protocol == SF_ADDRESS_PROTOCOL;
    address->is_automatic = flags & IFA_F_STABLE_PRIVACY || protocol == IFAPROT_KERNEL_LL ||
                            protocol == IFAPROT_KERNEL_RA ||
                            (family == SF_IPV6 && flags & IFA_F_TEMPORARY);
    address->is_tentative = flags & IFA_F_TENTATIVE;
    address->is_duplicate = flags & IFA_F_DADFAILED;
    return true;
}

bool sf_message_neighbor(const struct nlmsghdr *message, struct sf_kernel_neighbor *neighbor)
{
    struct attributes attributes;
    const struct ndmsg *header = open_message(message, sizeof(*header), &attributes);
    if (!header || header->ndm_ifindex == 0 || header->ndm_flags & NTF_PROXY ||
        !attributes.of[NDA_DST])
        return false;
    *neighbor = (struct sf_kernel_neighbor){.interface = header->ndm_ifindex};
    read_mac(attributes.of[NDA_LLADDR], neighbor->mac);
    neighbor->is_permanent = header->ndm_state & (NUD_PERMANENT | NUD_NOARP) &&
                             !(neighbor->mac[0] & 1) && memcmp(neighbor->mac, (char[6]){}, 6) != 0;
    return read_address(attributes.of[NDA_DST], family_of(header->ndm_family), &neighbor->address);
}

/* Linux sends a setting that changed by itself, and all of a new interface's together. */
bool sf_message_is_about_dead_links(const struct nlmsghdr *message)
{
    struct attributes attributes;
    return open_message(message, sizeof(struct netconfmsg), &attributes) &&
           attributes.of[NETCONFA_IGNORE_ROUTES_WITH_LINKDOWN] &&
           !attributes.of[NETCONFA_FORWARDING];
}
