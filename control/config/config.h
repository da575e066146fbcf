/* A configuration as plain data, apart from any router: a list of statements about objects.
 *
 * A *settled* list has one SF_ADD for each object that exists, in the order of
 * sf_statement_compare. That is what is compared, merged and printed. Other lists are changes to
 * make, in their order.
 *
 * Threads: one at a time for each list. Cost: 48 bytes a statement, since equal texts are shared.
 */
#ifndef SF_CONTROL_CONFIG_CONFIG_H
#define SF_CONTROL_CONFIG_CONFIG_H

#include "control/base/error.h"
#include "control/router/origin.h"
#include "tables/prefix.h"

/* Each may depend only on those before it, and a VLAN port on its link. Those from routes on may be
 * very many, and nothing depends on them. */
enum sf_object_kind : uint8_t {
    SF_VRF_OBJECT,
    SF_PORT_OBJECT,
    SF_ADDRESS_OBJECT,
    SF_NEIGHBOR_OBJECT,
    SF_SFLOW_OBJECT, /* there is at most one, and its name is "" */
    SF_ROUTE_OBJECT,
    SF_MROUTE_OBJECT,
};

enum sf_verb : uint8_t {
    SF_ADD,
    SF_CHANGE, /* an object that may exist, and then keeps its place */
    SF_DELETE,
    SF_PURGE, /* a port or VRF with all that depends on it; or all the routes of a VRF */
};

struct sf_statement {
    /* Which object. Fields that its kind lacks are zero. */
    struct sf_prefix prefix;
    enum sf_object_kind kind;
    enum sf_verb verb;
    uint32_t metric;
    /* Of the VRF or port, or of the one that has the object. An mroute's goes on with " from" and
     * any source, so that no route of a full table pays for a second address. */
    const char *name;

    /* The command that makes it. A route's is only its route line, with SF_ANY_PREFIX, and an
     * mroute's only its ports. */
    const char *value;
    uint64_t place : 62; /* the order in which objects were made */
    uint64_t origin : 2;
};

#define SF_ANY_PREFIX '*'

struct sf_config {
    struct sf_statement *statements;
    size_t count, room;
    void *texts;                        /* a tsearch tree */
    const char *last_name, *last_value; /* in it */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): a name that is declared takes none. */
#define SF_FOR_EACH_STATEMENT(statement, config)                      \
    for (const struct sf_statement *statement = (config)->statements; \
         statement && statement < (config)->statements + (config)->count; statement++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* A list starts as zeros, and is so again after this. */
void sf_config_clear(struct sf_config *config);

/* Returns the list, and leaves zeros. */
struct sf_config sf_config_take(struct sf_config *config);

bool sf_config_reserve(struct sf_config *config, size_t room, struct sf_error *error);

/* Copies the statement and its texts. */
bool sf_config_add(struct sf_config *config, const struct sf_statement *statement,
                   struct sf_error *error);

/* The same for the first `count` of another list. */
bool sf_config_extend(struct sf_config *config, const struct sf_config *from, size_t count,
                      struct sf_error *error);

/* The list's own copy of a text. NULL without memory. */
const char *sf_config_text(struct sf_config *config, const char *text);

/* The same, but NULL if it has none yet. */
const char *sf_config_known_text(const struct sf_config *config, const char *text);

/* 0 if they are about one object. A covering route comes before those within it, and a standby
 * before the route that it stands by for. */
int sf_statement_compare(const struct sf_statement *a, const struct sf_statement *b);

/* By object, and then by place. */
void sf_config_sort(struct sf_config *config);

/* In a sorted list. NULL if it has no VRF or port of that name. */
const struct sf_statement *sf_config_find(const struct sf_config *config, enum sf_object_kind kind,
                                          const char *name);

/* How many statements of a sorted list come before its routes and mroutes. */
size_t sf_config_first_route(const struct sf_config *config);

#endif
