/* What a port may be called: Te1/2, et-0/0/3.0, ens1:2, 7. And a VRF. */
#include "control/route_files/route.h"
#include "control/route_files/words.h"

static bool is_plain(char c)
{
    return sf_is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_';
}

static bool is_mark(char c)
{
    return c == '.' || c == '-' || c == '/' || c == ':';
}

bool sf_check_port_name(const char *name, struct sf_error *error)
{
    size_t length = 0, digits = 0, dots = 0;
    bool has_parts = false;
    for (; name[length]; length++) {
        char c = name[length];
        if (!is_plain(c) && (length == 0 || !is_mark(c)))
            break;
        if (c == '/' || c == ':') {
            if (is_mark(name[length - 1]) || is_mark(name[length + 1]) || !name[length + 1])
                break;
            has_parts = true;
        }
        digits += sf_is_digit(c);
        dots += c == '.';
    }
    if (length == 0 || name[length] || length >= SF_PORT_NAME_SIZE ||
        (has_parts && sf_looks_like_address(name)))
        return sf_fail(error,
                       "\"%.40s\" is not a port name: use 1 to %d letters, digits and '_', with "
                       "'.' and '-' allowed after the first, and '/' and ':' between them",
                       name, SF_PORT_NAME_SIZE - 1);

    /* 03 and 3.0 would be other ports than 3, and an address here is a gateway out of place. */
    if (digits + dots == length && (dots > 0 || (name[0] == '0' && length > 1)))
        return sf_fail(error, "\"%s\" is not a port: a port number is whole, with no leading zero",
                       name);
    return true;
}

bool sf_check_vrf_name(const char *name, struct sf_error *error)
{
    size_t length = 0;
    while (is_plain(name[length]) || (length > 0 && (name[length] == '.' || name[length] == '-')))
        length++;
    return (length > 0 && length < SF_VRF_NAME_SIZE && !name[length]) ||
           sf_fail(error,
                   "\"%.40s\" is not a VRF name: use 1 to %d letters, digits and '_', with '.' and "
                   "'-' allowed after the first",
                   name, SF_VRF_NAME_SIZE - 1);
}

struct sf_port_file_name sf_port_file_name(const char *name)
{
    struct sf_port_file_name file = {""};
    for (char *out = file.text; *name; name++) {
        if (*name == '/' || *name == ':')
            out += sprintf(out, "%%%02X", *name);
        else
            *out++ = *name;
    }
    return file;
}
