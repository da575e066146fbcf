#include "control/config/compare.h"

#include <stdlib.h>

#include "control/config/text.h"

static const struct sf_statement *at(const struct sf_config *config, size_t index)
{
    return index < config->count ? &config->statements[index] : NULL;
}

bool sf_pairing_next(struct sf_pairing *pairing)
{
    const struct sf_statement *before = at(pairing->from, pairing->taken_from);
    const struct sf_statement *after = at(pairing->to, pairing->taken_to);
    int order = before && after ? sf_statement_compare(before, after) : 0;
    pairing->before = order <= 0 ? before : NULL;
    pairing->after = order >= 0 ? after : NULL;
    pairing->taken_from += pairing->before != NULL;
    pairing->taken_to += pairing->after != NULL;
    return before || after;
}

bool sf_statements_agree(const struct sf_statement *a, const struct sf_statement *b)
{
    return a && b ? strcmp(a->value, b->value) == 0 : a == b;
}

bool sf_configs_agree(const struct sf_config *a, const struct sf_config *b)
{
    for (struct sf_pairing pair = {.from = a, .to = b}; sf_pairing_next(&pair);)
        if (!sf_statements_agree(pair.before, pair.after))
            return false;
    return true;
}

/* Adds the running objects from `*next` on that come before `limit`, or with NULL all. */
static bool keep_until(const struct sf_config *running, size_t *next,
                       const struct sf_statement *limit, struct sf_config *merged,
                       struct sf_error *error)
{
    for (const struct sf_statement *kept;
         (kept = at(running, *next)) && (!limit || sf_statement_compare(kept, limit) < 0); ++*next)
        if (!sf_config_add(merged, kept, error))
            return false;
    return true;
}

bool sf_config_merge(const struct sf_config *base, const struct sf_config *edited,
                     const struct sf_config *running, struct sf_config *merged,
                     struct sf_error *error)
{
    uint64_t first_free_place = 0;
    for (size_t i = sf_config_first_route(running); i-- > 0;)
        first_free_place = RTE_MAX(first_free_place, (uint64_t)running->statements[i].place + 1);

    size_t next = 0;
    for (struct sf_pairing pair = {.from = base, .to = edited}; sf_pairing_next(&pair);) {
        if (sf_statements_agree(pair.before, pair.after))
            continue;
        const struct sf_statement *object = pair.after ? pair.after : pair.before;
        if (!keep_until(running, &next, object, merged, error))
            return false;
        const struct sf_statement *replaced = at(running, next);
        bool replaces = replaced && sf_statement_compare(replaced, object) == 0;
        next += replaces;
        struct sf_statement edit = *object;
        edit.place = replaces ? (uint64_t)replaced->place : first_free_place + edit.place;
        if (pair.after && !sf_config_add(merged, &edit, error))
            return false;
    }
    return keep_until(running, &next, NULL, merged, error);
}

static int compare_places(const void *left, const void *right)
{
    const struct sf_statement *a = left, *b = right;
    int order =
        a->kind != b->kind ? a->kind - b->kind : (a->place > b->place) - (a->place < b->place);
    return order ? order : sf_statement_compare(a, b);
}

/* Doubles the ports' places, to leave room after each link for the VLANs that are older than it. */
static bool put_vlans_after_links(struct sf_config *config, size_t count, struct sf_error *error)
{
    for (size_t i = 0; i < count; i++)
        config->statements[i].place *= 2;
    for (struct sf_statement *vlan = config->statements; vlan < config->statements + count;
         vlan++) {
        struct sf_port_request port;
        if (vlan->kind != SF_PORT_OBJECT || vlan->verb != SF_ADD)
            continue;
        if (!sf_statement_port(vlan, &port, error))
            return false;
        const struct sf_statement *link = sf_config_find(config, SF_PORT_OBJECT, port.link);
        if (link && link->place >= vlan->place)
            vlan->place = link->place + 1;
    }
    return true;
}

bool sf_config_arrange(struct sf_config *config, struct sf_error *error)
{
    size_t count = sf_config_first_route(config);
    if (count == 0)
        return true;
    if (!put_vlans_after_links(config, count, error))
        return false;
    qsort(config->statements, count, sizeof(*config->statements), compare_places);
    for (size_t i = 0; i < count; i++)
        config->statements[i].place = i;
    return true;
}

bool sf_config_delta(const struct sf_config *from, const struct sf_config *to,
                     struct sf_config *delta, struct sf_error *error)
{
    for (struct sf_pairing pair = {.from = from, .to = to}; sf_pairing_next(&pair);) {
        struct sf_statement change = *(pair.after ? pair.after : pair.before);
        /* The few objects whose order shows are all stated again, which keeps that order. */
        if (change.kind > SF_ADDRESS_OBJECT && sf_statements_agree(pair.before, pair.after) &&
            pair.before->origin == change.origin)
            continue;
        change.verb = pair.after ? SF_ADD : SF_DELETE;
        if (!sf_config_add(delta, &change, error))
            return false;
    }
    return sf_config_arrange(delta, error);
}
