#include "control/whatif/fate.h"

#include <search.h>
#include <stdlib.h>

struct stored {
    struct sf_fate fate;
    struct sf_path paths[];
};

static int order(unsigned a, unsigned b)
{
    return (a > b) - (a < b);
}

static int compare_paths(const void *left, const void *right)
{
    const struct sf_path *a = left, *b = right;
    int result = strverscmp(a->port, b->port);
    result = result ? result : memcmp(&a->gateway, &b->gateway, sizeof(a->gateway));
    return result ? result : order(a->weight, b->weight);
}

int sf_fate_compare(const struct sf_fate *a, const struct sf_fate *b)
{
    if (a == b)
        return 0;
    int result = order(a->reason, b->reason);
    result = result ? result : strverscmp(a->iif, b->iif);
    for (unsigned i = 0; !result && i < a->path_count && i < b->path_count; i++)
        result = compare_paths(&a->paths[i], &b->paths[i]);
    return result ? result : order(a->path_count, b->path_count);
}

static int compare_fates(const void *a, const void *b)
{
    return sf_fate_compare(a, b);
}

static struct sf_fate *intern(struct sf_fates *fates, const struct sf_fate *wanted)
{
    struct sf_fate *const *node = tfind(wanted, &fates->tree, compare_fates);
    if (node)
        return *node;
    struct stored *stored = malloc(sizeof(*stored) + wanted->path_count * sizeof(*wanted->paths));
    if (!stored)
        return NULL;
    stored->fate = *wanted;
    stored->fate.paths = stored->paths;
    stored->fate.ports = &stored->fate;
    for (unsigned i = 0; i < wanted->path_count; i++)
        stored->paths[i] = wanted->paths[i];
    if (tsearch(stored, &fates->tree, compare_fates))
        return &stored->fate;
    free(stored);
    return NULL;
}

const struct sf_fate *sf_fate_dropped(struct sf_fates *fates, unsigned reason)
{
    return intern(fates, &(struct sf_fate){.reason = reason});
}

static void reduce_weights(struct sf_path *paths, unsigned count)
{
    unsigned divisor = paths[0].weight;
    for (unsigned i = 1; i < count; i++) {
        for (unsigned other = paths[i].weight; other > 0;) {
            unsigned rest = divisor % other;
            divisor = other;
            other = rest;
        }
    }
    for (unsigned i = 0; i < count; i++)
        paths[i].weight /= divisor;
}

/* Returns how many paths are left. */
static unsigned keep_only_ports(struct sf_path *paths, unsigned count)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < count; i++) {
        paths[i].gateway = (struct sf_address){};
        paths[i].weight = 1;
        if (kept == 0 || strcmp(paths[kept - 1].port, paths[i].port) != 0)
            paths[kept++] = paths[i];
    }
    return kept;
}

const struct sf_fate *sf_fate_sent(struct sf_fates *fates, struct sf_path *paths, unsigned count)
{
    reduce_weights(paths, count);
    qsort(paths, count, sizeof(*paths), compare_paths);
    struct sf_fate wanted = {SF_REASON_FORWARD, .path_count = count, .paths = paths};
    struct sf_fate *fate = intern(fates, &wanted);
    wanted.path_count = keep_only_ports(paths, count);
    return fate && (fate->ports = intern(fates, &wanted)) ? fate : NULL;
}

const struct sf_fate *sf_fate_copied(struct sf_fates *fates, const char *iif, struct sf_path *paths,
                                     unsigned count)
{
    qsort(paths, count, sizeof(*paths), compare_paths);
    struct sf_fate wanted = {SF_REASON_FORWARD, .path_count = keep_only_ports(paths, count),
                             .paths = paths};
    snprintf(wanted.iif, sizeof(wanted.iif), "%s", iif);
    return intern(fates, &wanted);
}

void sf_fates_clear(struct sf_fates *fates)
{
    tdestroy(fates->tree, free);
    fates->tree = NULL;
}

const char *sf_fate_reason_name(unsigned reason)
{
    return reason == SF_INGRESS_DOWN ? "ingress_down" : sf_reasons[reason].name;
}

/* How far a packet gets: nowhere, to the router itself, or through it. */
static unsigned reach(const struct sf_fate *fate)
{
    if (fate->reason == SF_REASON_FORWARD)
        return 2;
    return fate->reason == SF_REASON_LOCAL;
}

static bool has_every_port_of(const struct sf_fate *fate, const struct sf_fate *other)
{
    unsigned found = 0;
    for (unsigned i = 0; i < fate->path_count && found < other->path_count; i++)
        found += strcmp(fate->paths[i].port, other->paths[found].port) == 0;
    return found == other->path_count;
}

enum sf_shift sf_shift_between(const struct sf_fate *before, const struct sf_fate *after)
{
    if (reach(before) != reach(after))
        return reach(after) < reach(before) ? SF_LOST : SF_GAINED;
    if (before == after || before->reason != SF_REASON_FORWARD)
        return SF_UNCHANGED;
    if (!*before->iif)
        return SF_MOVED;
    /* One port's copy does not make up for another's. */
    if (!has_every_port_of(after, before))
        return SF_LOST;
    return after->path_count > before->path_count ? SF_GAINED : SF_MOVED;
}

const char *sf_shift_name(enum sf_shift shift)
{
    static const char *const names[] = {
        [SF_LOST] = "lost",
        [SF_MOVED] = "moved",
        [SF_GAINED] = "gained",
    };
    return names[shift];
}
