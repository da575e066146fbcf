#include "control/config/config.h"

#include <search.h>
#include <stdlib.h>

void sf_config_clear(struct sf_config *config)
{
    free(config->statements);
    tdestroy(config->texts, free);
    *config = (struct sf_config){};
}

struct sf_config sf_config_take(struct sf_config *config)
{
    struct sf_config taken = *config;
    *config = (struct sf_config){};
    return taken;
}

bool sf_config_reserve(struct sf_config *config, size_t room, struct sf_error *error)
{
    if (room <= config->room)
        return true;
    struct sf_statement *statements = reallocarray(config->statements, room, sizeof(*statements));
    if (!statements)
        return sf_fail_memory(error);
    config->statements = statements;
    config->room = room;
    return true;
}

static int compare_texts(const void *a, const void *b)
{
    return a == b ? 0 : strcmp(a, b);
}

const char *sf_config_known_text(const struct sf_config *config, const char *text)
{
    const char *const *node = (const char *const *)tfind(text, &config->texts, compare_texts);
    return node ? *node : NULL;
}

const char *sf_config_text(struct sf_config *config, const char *text)
{
    const char *known = sf_config_known_text(config, text);
    if (known)
        return known;
    char *copy = strdup(text);
    if (copy && tsearch(copy, &config->texts, compare_texts))
        return copy;
    free(copy);
    return NULL;
}

static const char *share(struct sf_config *config, const char **last, const char *text)
{
    if (!*last || compare_texts(*last, text) != 0)
        *last = sf_config_text(config, text);
    return *last;
}

bool sf_config_add(struct sf_config *config, const struct sf_statement *statement,
                   struct sf_error *error)
{
    struct sf_statement copy = *statement; /* it may be one of the list's own */
    if (config->count == config->room && !sf_config_reserve(config, 2 * config->room + 16, error))
        return false;
    copy.name = share(config, &config->last_name, copy.name);
    copy.value = share(config, &config->last_value, copy.value ? copy.value : "");
    if (!copy.name || !copy.value)
        return sf_fail_memory(error);
    config->statements[config->count++] = copy;
    return true;
}

bool sf_config_extend(struct sf_config *config, const struct sf_config *from, size_t count,
                      struct sf_error *error)
{
    bool added = sf_config_reserve(config, config->count + count, error);
    for (size_t i = 0; added && i < count; i++)
        added = sf_config_add(config, &from->statements[i], error);
    return added;
}

int sf_statement_compare(const struct sf_statement *a, const struct sf_statement *b)
{
    int order = a->kind - b->kind;
    order = order ? order : compare_texts(a->name, b->name);
    order = order ? order : a->prefix.address.family - b->prefix.address.family;
    order = order ? order : memcmp(&a->prefix, &b->prefix, sizeof(a->prefix));
    return order ? order : (a->metric < b->metric) - (a->metric > b->metric);
}

static int compare_objects(const void *a, const void *b)
{
    return sf_statement_compare(a, b);
}

static int compare_with_places(const void *left, const void *right)
{
    const struct sf_statement *a = left, *b = right;
    int order = sf_statement_compare(a, b);
    return order ? order : (a->place > b->place) - (a->place < b->place);
}

static void sort_unless_sorted(struct sf_statement *statements, size_t count)
{
    size_t sorted = 1;
    while (sorted < count && compare_with_places(&statements[sorted - 1], &statements[sorted]) <= 0)
        sorted++;
    if (sorted < count)
        qsort(statements, count, sizeof(*statements), compare_with_places);
}

/* A captured list has its few other objects first, then its many routes in order, and then its
 * mroutes. */
void sf_config_sort(struct sf_config *config)
{
    sort_unless_sorted(config->statements, sf_config_first_route(config));
    size_t first_mroute = config->count;
    while (first_mroute > 0 && config->statements[first_mroute - 1].kind == SF_MROUTE_OBJECT)
        first_mroute--;
    if (first_mroute < config->count)
        sort_unless_sorted(config->statements + first_mroute, config->count - first_mroute);
    sort_unless_sorted(config->statements, config->count);
}

const struct sf_statement *sf_config_find(const struct sf_config *config, enum sf_object_kind kind,
                                          const char *name)
{
    const struct sf_statement key = {.kind = kind, .name = name};
    return config->count == 0
               ? NULL
               : bsearch(&key, config->statements, config->count, sizeof(key), compare_objects);
}

size_t sf_config_first_route(const struct sf_config *config)
{
    size_t first = 0;
    while (first < config->count && config->statements[first].kind < SF_ROUTE_OBJECT)
        first++;
    return first;
}
