/* Each step looks at one header and says what follows it, by its EtherType. No byte moves until the
 * last step has been taken. */
#include "control/input/decap.h"

#include <string.h>
#include <sys/param.h>

#include "control/input/headers.h"

#define MOST_STEPS 24 /* eight layers of Ethernet, IP and a tunnel */
#define MOST_LABELS 16
#define MOST_EXTENSION_HEADERS 8

#define TYPE_PPP 0x880b
#define VXLAN_PORT 4789
#define LINUX_VXLAN_PORT 8472

enum gre_flag : uint16_t {
    GRE_CHECKSUM = 0x8000,
    GRE_ROUTING = 0x4000,
    GRE_KEY = 0x2000,
    GRE_SEQUENCE = 0x1000,
    GRE_ACKNOWLEDGMENT = 0x0080, /* in version 1 */
    GRE_VERSION = 0x0007,
};

/* A place in a frame. */
struct cursor {
    struct sf_frame frame; /* without any trailer of the layers that were passed */
    uint32_t at;
    uint16_t type;                   /* of what is at `at`; ETH_P_TEB for an Ethernet header */
    uint32_t ethernet_at;            /* the last such header */
    enum sf_encapsulation outermost; /* of the layers that were passed */
    bool lacks_end;                  /* the rest of the packet is in a later fragment, or nowhere */
};

/* The next `size` bytes, or NULL if they were not all captured. */
static const uint8_t *peek(const struct cursor *cursor, uint32_t size)
{
    return cursor->at + size <= cursor->frame.captured ? cursor->frame.data + cursor->at : NULL;
}

static bool advance(struct cursor *cursor, uint32_t size, uint16_t type)
{
    cursor->at += size;
    cursor->type = type;
    return cursor->at <= cursor->frame.captured;
}

static bool leave(struct cursor *cursor, enum sf_encapsulation layer, uint32_t size, uint16_t type)
{
    if (!cursor->outermost)
        cursor->outermost = layer;
    return advance(cursor, size, type);
}

/* What lies beyond the length that a header states is padding. */
static void end_after(struct cursor *cursor, uint32_t size)
{
    cursor->frame.length = MIN(cursor->frame.length, cursor->at + size);
    cursor->frame.captured = MIN(cursor->frame.captured, cursor->frame.length);
}

static bool is_ip(uint16_t type)
{
    return type == ETH_P_IP || type == ETH_P_IPV6;
}

/* By the version at the cursor; 0 if it is neither. */
static uint16_t type_of_ip(const struct cursor *cursor)
{
    const uint8_t *ip = peek(cursor, 1);
    return !ip ? 0 : ip[0] >> 4 == 4 ? ETH_P_IP : ip[0] >> 4 == 6 ? ETH_P_IPV6 : 0;
}

static bool pass_ethernet(struct cursor *cursor)
{
    cursor->ethernet_at = cursor->at;
    cursor->type = sf_skip_ethernet(&cursor->frame, &cursor->at);
    return cursor->type != 0;
}

/* draft-foschiano-erspan, 4.3. */
static bool pass_erspan3(struct cursor *cursor)
{
    enum {
        ETHERNET_FRAME = 0,
        IP_PACKET = 2
    };
    const uint8_t *header = peek(cursor, 12);
    if (!header || header[0] >> 4 != 2)
        return false;
    unsigned frame_type = header[10] >> 2 & 0x1f;
    bool has_subheader = header[11] & 1;
    cursor->lacks_end |= header[2] & 4;
    if (!leave(cursor, SF_ERSPAN, has_subheader ? 20 : 12, ETH_P_TEB))
        return false;
    if (frame_type == IP_PACKET)
        cursor->type = type_of_ip(cursor);
    return frame_type == IP_PACKET || frame_type == ETHERNET_FRAME;
}

/* The same draft, 4.1 and 4.2: type I has no header, and is known by its lack of a sequence. */
static bool pass_erspan(struct cursor *cursor, bool has_sequence)
{
    if (!has_sequence)
        return leave(cursor, SF_ERSPAN, 0, ETH_P_TEB);
    const uint8_t *header = peek(cursor, 8);
    if (!header || header[0] >> 4 != 1)
        return false;
    cursor->lacks_end |= header[2] & 4;
    return leave(cursor, SF_ERSPAN, 8, ETH_P_TEB);
}

/* RFC 2784 and 2890; version 1 is PPTP's, in RFC 2637, 4.1. */
static bool pass_gre(struct cursor *cursor)
{
    const uint8_t *header = peek(cursor, 4);
    if (!header)
        return false;
    uint16_t flags = sf_get16(header), type = sf_get16(header + 2);
    unsigned version = flags & GRE_VERSION;
    uint16_t fields = GRE_CHECKSUM | GRE_KEY | GRE_SEQUENCE | (version ? GRE_ACKNOWLEDGMENT : 0);
    if (version > 1 || flags & GRE_ROUTING ||
        !advance(cursor, 4 + 4 * __builtin_popcount(flags & fields), type))
        return false;
    if (type == ETH_P_ERSPAN)
        return pass_erspan(cursor, flags & GRE_SEQUENCE);
    return type == ETH_P_ERSPAN2 ? pass_erspan3(cursor) : leave(cursor, SF_GRE, 0, type);
}

/* RFC 7348, 5. */
static bool pass_vxlan(struct cursor *cursor)
{
    const uint8_t *udp = peek(cursor, 16);
    if (!udp)
        return false;
    uint16_t port = sf_get16(udp + 2);
    bool has_network_id = udp[8] & 0x08;
    return (port == VXLAN_PORT || port == LINUX_VXLAN_PORT) && has_network_id &&
           leave(cursor, SF_VXLAN, 16, ETH_P_TEB);
}

static bool pass_transport(struct cursor *cursor, uint8_t protocol)
{
    return protocol == IPPROTO_GRE ? pass_gre(cursor)
                                   : protocol == IPPROTO_UDP && pass_vxlan(cursor);
}

/* Only a packet's first fragment has the inner headers. */
static bool pass_ipv4(struct cursor *cursor)
{
    const uint8_t *header = peek(cursor, sizeof(struct ip));
    if (!header || header[0] >> 4 != 4)
        return false;
    uint32_t size = 4 * (header[0] & 0xfU);
    uint16_t fragment = sf_get16(header + offsetof(struct ip, ip_off));
    cursor->lacks_end |= fragment & IP_MF;
    end_after(cursor, sf_stated_length(&cursor->frame, ETH_P_IP, cursor->at));
    return size >= sizeof(struct ip) && !(fragment & IP_OFFMASK) && advance(cursor, size, 0) &&
           pass_transport(cursor, header[offsetof(struct ip, ip_p)]);
}

static bool pass_ipv6(struct cursor *cursor)
{
    const uint8_t *header = peek(cursor, sizeof(struct ip6_hdr));
    if (!header || header[0] >> 4 != 6)
        return false;
    uint8_t next = header[offsetof(struct ip6_hdr, ip6_nxt)];
    end_after(cursor, sf_stated_length(&cursor->frame, ETH_P_IPV6, cursor->at));
    cursor->at += sizeof(struct ip6_hdr);

    for (unsigned i = 0; i < MOST_EXTENSION_HEADERS && (header = peek(cursor, 8)); i++) {
        if (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS) {
            cursor->at += 8 + 8U * header[1];
        } else if (next == IPPROTO_FRAGMENT && sf_get16(header + 2) >> 3 == 0) {
            cursor->lacks_end |= header[3] & 1;
            cursor->at += 8;
        } else {
            break;
        }
        next = header[0];
    }
    return pass_transport(cursor, next);
}

/* A label does not say what it carries. As in RFC 4928, 3, the next four bits tell IP from a
 * pseudowire, whose control word starts with zeros. A pseudowire counts only if it holds IP. */
static bool pass_mpls(struct cursor *cursor)
{
    bool is_bottom = false;
    for (unsigned i = 0; !is_bottom; i++) {
        const uint8_t *label = peek(cursor, 4);
        if (!label || i == MOST_LABELS)
            return false;
        is_bottom = label[2] & 1;
        cursor->at += 4;
    }
    uint16_t type = type_of_ip(cursor);
    if (type)
        return leave(cursor, SF_MPLS, 0, type);

    const uint8_t *word = peek(cursor, 4);
    for (int skipped = word && word[0] >> 4 == 0 ? 4 : 0; skipped >= 0; skipped -= 4)
        if (is_ip(sf_skip_ethernet(&cursor->frame, &(uint32_t){cursor->at + skipped})))
            return leave(cursor, SF_MPLS, skipped, ETH_P_TEB);
    return false;
}

/* RFC 2516, 4. */
static bool pass_pppoe(struct cursor *cursor)
{
    const uint8_t *header = peek(cursor, 6);
    if (!header || sf_get16(header) != 0x1100)
        return false;
    end_after(cursor, 6 + sf_get16(header + 4));
    return leave(cursor, SF_PPPOE, 6, TYPE_PPP);
}

/* RFC 1661, 6.5 and 6.6: the address and control bytes and half of the protocol may be missing. */
static bool pass_ppp(struct cursor *cursor)
{
    const uint8_t *header = peek(cursor, 2);
    if (header && sf_get16(header) == 0xff03) {
        cursor->at += 2;
        header = peek(cursor, 2);
    }
    if (!header)
        return false;
    uint32_t size = header[0] & 1 ? 1 : 2;
    switch (size == 1 ? header[0] : sf_get16(header)) {
    case 0x0021:
        return advance(cursor, size, ETH_P_IP);
    case 0x0057:
        return advance(cursor, size, ETH_P_IPV6);
    case 0x0281:
        return advance(cursor, size, ETH_P_MPLS_UC);
    default:
        return false;
    }
}

static bool step(struct cursor *cursor)
{
    switch (cursor->type) {
    case ETH_P_TEB:
        return pass_ethernet(cursor);
    case ETH_P_IP:
        return pass_ipv4(cursor);
    case ETH_P_IPV6:
        return pass_ipv6(cursor);
    case ETH_P_MPLS_UC:
    case ETH_P_MPLS_MC:
        return pass_mpls(cursor);
    case ETH_P_PPP_SES:
        return pass_pppoe(cursor);
    case TYPE_PPP:
        return pass_ppp(cursor);
    default:
        return false;
    }
}

/* Finds the last place that a replay can start from: an IP packet, or what follows an Ethernet
 * header. `follows_ethernet` says that the frame's own header can stay in front of it. */
static struct cursor find_innermost(const struct sf_frame *frame, bool *follows_ethernet)
{
    struct cursor cursor = {*frame, .type = ETH_P_TEB}, innermost = cursor;
    for (unsigned i = 0; i < MOST_STEPS; i++) {
        bool was_ethernet = cursor.type == ETH_P_TEB;
        if (!step(&cursor))
            break;
        if (was_ethernet || is_ip(cursor.type)) {
            innermost = cursor;
            *follows_ethernet = was_ethernet;
        }
    }
    return innermost;
}

enum sf_encapsulation sf_encapsulation_of(const struct sf_frame *frame)
{
    struct cursor inner = find_innermost(frame, &(bool){false});
    return is_ip(inner.type) ? inner.outermost : SF_NOT_ENCAPSULATED;
}

enum sf_encapsulation sf_decapsulate(struct sf_frame *frame, uint8_t *buffer)
{
    bool follows_ethernet = false;
    struct cursor inner = find_innermost(frame, &follows_ethernet);
    if (!inner.outermost)
        return SF_NOT_ENCAPSULATED;
    *frame = inner.frame;
    if (inner.lacks_end)
        frame->length =
            MAX(frame->length, inner.at + sf_stated_length(frame, inner.type, inner.at));

    uint32_t removed = follows_ethernet ? inner.ethernet_at : inner.at - ETHER_HDR_LEN;
    const uint8_t *outer = frame->data;
    frame->data += removed;
    frame->captured -= removed;
    frame->length -= removed;
    if (!follows_ethernet) {
        memmove(buffer, outer + inner.ethernet_at, 2 * ETHER_ADDR_LEN);
        memmove(buffer + ETHER_HDR_LEN, outer + inner.at, frame->captured - ETHER_HDR_LEN);
        sf_put16(buffer + 2 * ETHER_ADDR_LEN, inner.type);
        frame->data = buffer;
    }
    return inner.outermost;
}

const char *sf_encapsulation_name(enum sf_encapsulation kind)
{
    static const char *const names[SF_ENCAPSULATION_COUNT] = {
        [SF_NOT_ENCAPSULATED] = "none", [SF_ERSPAN] = "ERSPAN", [SF_GRE] = "GRE",
        [SF_VXLAN] = "VXLAN",           [SF_MPLS] = "MPLS",     [SF_PPPOE] = "PPPoE",
    };
    return names[kind];
}
