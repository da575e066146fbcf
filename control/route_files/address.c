#include "control/route_files/address.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>

#include "control/route_files/words.h"

/* Not inet_pton, which cannot say what is wrong. Returns the fault, or NULL. */
static const char *read_ipv4(const char *text, const char *end, uint8_t bytes[4])
{
    for (unsigned i = 0; i < 4; i++) {
        bool has_dot = i > 0 && text < end && *text == '.';
        text += has_dot;
        if (has_dot != (i > 0) || text == end || !sf_is_digit(*text))
            return "is not an IP address";
        const char *start = text;
        unsigned value = 0;
        for (; text < end && sf_is_digit(*text) && value <= 255; text++)
            value = value * 10 + (unsigned)(*text - '0');
        if (*start == '0' && text - start > 1)
            return "has an octet with a leading zero, which some programs read as octal";
        if (value > 255)
            return "has an octet above 255";
        bytes[i] = (uint8_t)value;
    }
    return text == end ? NULL : "is not an IP address";
}

static const char *read_ipv6(const char *text, size_t size, uint8_t bytes[16])
{
    char copy[INET6_ADDRSTRLEN];
    if (size < sizeof(copy)) {
        memcpy(copy, text, size);
        copy[size] = '\0';
        if (inet_pton(AF_INET6, copy, bytes) == 1)
            return NULL;
    }
    return memchr(text, '%', size) ? "has a zone; name the port with \"dev\" instead"
                                   : "is not an IP address";
}

/* Parses the first `size` bytes of `text`; an error quotes all of it. */
static bool parse_address(const char *text, size_t size, struct sf_address *address,
                          struct sf_error *error)
{
    *address = (struct sf_address){.family = memchr(text, ':', size) ? SF_IPV6 : SF_IPV4};
    const char *fault = address->family == SF_IPV6 ? read_ipv6(text, size, address->bytes)
                                                   : read_ipv4(text, text + size, address->bytes);
    return !fault || sf_fail(error, "\"%.60s\" %s", text, fault);
}

bool sf_parse_address(const char *text, struct sf_address *address, struct sf_error *error)
{
    return parse_address(text, strlen(text), address, error);
}

static bool parse_netmask(const char *text, uint8_t *length, struct sf_error *error)
{
    uint32_t mask;
    const char *fault = read_ipv4(text, text + strlen(text), (uint8_t *)&mask);
    if (fault)
        return sf_fail(error, "the netmask \"%.60s\" %s", text, fault);
    uint32_t hosts = ~ntohl(mask);
    if (hosts & (hosts + 1))
        return sf_fail(error, "\"%s\" is not a netmask: its one bits must all come first", text);
    *length = (uint8_t)__builtin_popcount(mask);
    return true;
}

bool sf_parse_length(const char *text, unsigned family, uint8_t *length, struct sf_error *error)
{
    unsigned value = 0, most = sf_family_bits(family);
    const char *next = text;
    for (; sf_is_digit(*next) && value <= 255; next++)
        value = value * 10 + (unsigned)(*next - '0');
    if (*next == '.' && family == SF_IPV4)
        return parse_netmask(text, length, error);
    if (next == text || *next || value > most)
        return sf_fail(error, "the length of an IPv%u prefix must be from 0 to %u, not \"%.40s\"",
                       family, most, text);
    *length = (uint8_t)value;
    return true;
}

bool sf_parse_port_address(const char *text, struct sf_prefix *address, struct sf_error *error)
{
    const char *slash = strchrnul(text, '/');
    if (!parse_address(text, (size_t)(slash - text), &address->address, error))
        return false;
    address->length = (uint8_t)sf_family_bits(address->address.family);
    return !*slash || sf_parse_length(slash + 1, address->address.family, &address->length, error);
}

bool sf_check_host_bits(const struct sf_prefix *prefix, struct sf_error *error)
{
    struct sf_prefix network = sf_prefix_of(&prefix->address, prefix->length);
    return sf_address_equal(&network.address, &prefix->address) ||
           sf_fail(error, "\"%s\" has host bits set; did you mean %s?", sf_prefix_text(prefix).text,
                   sf_prefix_text(&network).text);
}

bool sf_parse_prefix(const char *text, struct sf_prefix *prefix, struct sf_error *error)
{
    return sf_parse_port_address(text, prefix, error) && sf_check_host_bits(prefix, error);
}

bool sf_address_is_routable(const struct sf_address *address)
{
    const uint8_t *bytes = address->bytes;
    if (address->family == SF_IPV4)
        return bytes[0] != 0 && bytes[0] != 127 && bytes[0] < 224 &&
               !(bytes[0] == 169 && bytes[1] == 254);
    return bytes[0] != 0 && bytes[0] != 0xff && !(bytes[0] == 0xfe && bytes[1] >= 0x80);
}

static uint8_t hex_value(char digit)
{
    return (uint8_t)(sf_is_digit(digit) ? digit - '0' : (digit | 0x20) - 'a' + 10);
}

bool sf_parse_mac(const char *text, uint8_t mac[6], struct sf_error *error)
{
    for (size_t i = 0; i < 6; i++) {
        const char *pair = text + 3 * i;
        if (!isxdigit((unsigned char)pair[0]) || !isxdigit((unsigned char)pair[1]) ||
            (i < 5 ? pair[2] != ':' && pair[2] != '-' : pair[2] != '\0'))
            return sf_fail(error, "\"%.40s\" is not a MAC address such as 02:00:00:00:00:01", text);
        mac[i] = (uint8_t)(hex_value(pair[0]) << 4 | hex_value(pair[1]));
    }
    return true;
}

/* Routes are printed by the million, and printf would be most of the cost. */
static char *put_octet(char *out, uint8_t value)
{
    if (value >= 100)
        *out++ = (char)('0' + value / 100);
    if (value >= 10)
        *out++ = (char)('0' + value / 10 % 10);
    *out++ = (char)('0' + value % 10);
    return out;
}

struct sf_short_text sf_address_text(const struct sf_address *address)
{
    struct sf_short_text out = {"-"};
    if (address->family == SF_IPV6) {
        inet_ntop(AF_INET6, address->bytes, out.text, sizeof(out.text));
    } else if (address->family == SF_IPV4) {
        char *next = put_octet(out.text, address->bytes[0]);
        for (unsigned i = 1; i < 4; i++) {
            *next++ = '.';
            next = put_octet(next, address->bytes[i]);
        }
    }
    return out;
}

struct sf_short_text sf_prefix_text(const struct sf_prefix *prefix)
{
    struct sf_short_text out = sf_address_text(&prefix->address);
    char *next = out.text + strlen(out.text);
    *next++ = '/';
    *put_octet(next, prefix->length) = '\0';
    return out;
}

struct sf_short_text sf_mac_text(const uint8_t mac[6])
{
    struct sf_short_text out;
    snprintf(out.text, sizeof(out.text), "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2],
             mac[3], mac[4], mac[5]);
    return out;
}
