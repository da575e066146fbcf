/* The one table of a port's attributes. It drives parsing, help, completion, `port show`,
 * comparing and printing, so a new setting is a field, a row, and the code that applies it.
 *
 * Threads: any. */
#ifndef SF_CONTROL_SYNTAX_PORT_ATTRIBUTES_H
#define SF_CONTROL_SYNTAX_PORT_ATTRIBUTES_H

#include <stdio.h>

#include "control/route_files/route.h"
#include "control/syntax/devices.h"

#define SF_MIN_MTU 68 /* RFC 791 */
#define SF_DEFAULT_MTU 1500
#define SF_MAX_MTU 9216
#define SF_DEFAULT_QUERY_INTERVAL 125 /* seconds: RFC 3376, 8.2 */
#define SF_DEFAULT_MAX_MEMBERSHIPS 1024
#define SF_DESCRIPTION_SIZE 256 /* as Linux's alias of an interface */

enum sf_rpf_mode {
    SF_RPF_OFF,
    SF_RPF_LOOSE,
    SF_RPF_STRICT,
};

/* What `port add` and `port set` said. Zero or empty is the default. */
struct sf_port_request {
    /* What the port is. Of these, only a bond's devices can change. */
    char name[SF_PORT_NAME_SIZE];
    char device[SF_DEVICE_STRING_SIZE]; /* of a bond, a list with blanks between */
    enum sf_bond_mode bond;
    char link[SF_PORT_NAME_SIZE]; /* the port that carries this VLAN */
    unsigned vlan;

    /* Its attributes. */
    unsigned down; /* shut by the operator */
    unsigned mtu;
    bool has_mac;
    uint8_t mac[6];
    struct sf_link_settings link_settings;
    char tap[16]; /* the name of its twin on the host */
    char vrf[SF_VRF_NAME_SIZE];
    enum sf_rpf_mode rpf;
    unsigned distrusts_dscp;
    unsigned multicast, fast_leave, max_memberships, query_interval;
    unsigned igmp_versions_back, mld_versions_back; /* from the latest */
    char description[SF_DESCRIPTION_SIZE];
    unsigned slow_lacp, min_links;
    char primary[SF_DESCRIPTION_SIZE]; /* a member, perhaps without its arguments */
};

enum sf_attribute_type {
    SF_ATTRIBUTE_CHOICE, /* an unsigned or an enum: the place of a word in `words` */
    SF_ATTRIBUTE_NUMBER, /* an unsigned */
    SF_ATTRIBUTE_MAC,    /* with `has_mac` */
    SF_ATTRIBUTE_NAME,   /* one word of ASCII */
    SF_ATTRIBUTE_TEXT,   /* printable UTF-8 with no double quote */
};

/* How a change is made; see control/router/reconfig.c. */
enum sf_attribute_effect {
    SF_SETS_PORT = 1,       /* at once, by sf_interface_publish_settings */
    SF_RESTARTS_DEVICE = 2, /* if the port has its own; see sf_device_request_of */
    SF_STOPS_PORT = 4,      /* no worker may use the port meanwhile */
    SF_MOVES_ROUTES = 8,
    SF_REPLACES_TWIN = 16,
};

#define SF_MOST_ATTRIBUTE_WORDS 16

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order of the table's rows. */
struct sf_port_attribute {
    const char *name;
    enum sf_attribute_type type;
    size_t offset, size; /* of its field */
    /* The first restores the default. Only a choice has more. */
    const char *words[SF_MOST_ATTRIBUTE_WORDS];
    bool is_bare;            /* its words stand without its name, as `up` and `down` do */
    const char *placeholder; /* for any other value, in the help */
    const char *what;        /* in errors */
    unsigned least, most;    /* of a number */
    unsigned effects;
    enum sf_bond_mode only_for; /* the one kind of bond that has it, or SF_NO_BOND for any port */
    bool interrupts;            /* a change stops traffic for a moment */
    const char *help;
};

/* Ends with a NULL name. */
extern const struct sf_port_attribute sf_port_attributes[];

/* NOLINTBEGIN(bugprone-macro-parentheses): a name that is declared takes none. */
#define SF_FOR_EACH_PORT_ATTRIBUTE(attribute)                                             \
    for (const struct sf_port_attribute *attribute = sf_port_attributes; attribute->name; \
         attribute++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* The attribute that `word` begins: by its name or, if it is bare, by a value. NULL if none. */
const struct sf_port_attribute *sf_port_attribute_find(const char *word);

bool sf_port_attribute_parse(const struct sf_port_attribute *attribute, const char *value,
                             struct sf_port_request *port, struct sf_error *error);

struct sf_attribute_text {
    char text[SF_DESCRIPTION_SIZE];
};

/* The value that parses back to what `port` has, without quotes. */
struct sf_attribute_text sf_port_attribute_text(const struct sf_port_attribute *attribute,
                                                const struct sf_port_request *port);

/* Prints a line for each. */
void sf_port_attributes_help(FILE *out);

/* Copies a name that must stay one word, in a reply and in the saved state. */
bool sf_copy_name(char *name, size_t size, const char *what, const char *given,
                  struct sf_error *error);

#endif
