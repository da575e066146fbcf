#include "control/router/chains.h"

#include <search.h>
#include <stdlib.h>

#include "control/router/settle.h"

void sf_chains_init(struct sf_chains *table, struct sf_engine *engine)
{
    table->engine = engine;
    table->lowest_free_hop = 1;
}

static void choose_route(struct sf_chain *chain)
{
    chain->in_force = chain->key.routes[0];
    if (chain->lender)
        return;
    for (unsigned i = 1; i < chain->key.length && chain->in_force->health != SF_USABLE; i++)
        if (chain->key.routes[i]->health > chain->in_force->health)
            chain->in_force = chain->key.routes[i];
    sf_publish_copy(&chain->table->engine->forwarding->hops[chain->hop],
                    &chain->in_force->adjacency);
}

void sf_chains_follow(const struct sf_next_hop *next_hop)
{
    const struct sf_chain_link *link;
    LIST_FOREACH(link, &next_hop->chains, in_next_hop)
        choose_route(link->chain);
}

static int compare_keys(const void *left, const void *right)
{
    const struct sf_chain_key *a = left, *b = right;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    for (unsigned i = 0; i < a->length; i++)
        if (a->routes[i] != b->routes[i])
            return (uintptr_t)a->routes[i] < (uintptr_t)b->routes[i] ? -1 : 1;
    return 0;
}

/* The lowest, since tables store small numbers in less memory. */
static bool take_number(struct sf_chain *chain, struct sf_error *error)
{
    struct sf_chains *table = chain->table;
    for (unsigned attempt = 0; attempt < 2; attempt++) {
        while (table->lowest_free_hop <= SF_MAX_HOP && table->by_hop[table->lowest_free_hop])
            table->lowest_free_hop++;
        if (table->lowest_free_hop <= SF_MAX_HOP) {
            chain->hop = table->lowest_free_hop;
            table->by_hop[chain->hop] = chain;
            table->numbered++;
            table->with_standbys += chain->key.length > 1;
            return true;
        }
        if (!sf_settle(table->engine, error))
            return false;
    }
    return sf_fail(error, "more than %d different next hops and lists of standbys", SF_MAX_HOP);
}

static void release(struct sf_retired *retired)
{
    struct sf_chain *chain = container_of(retired, struct sf_chain, retired);
    struct sf_chains *table = chain->table;
    if (table->by_hop[chain->hop] == chain) {
        table->by_hop[chain->hop] = NULL;
        table->lowest_free_hop = RTE_MIN(table->lowest_free_hop, (unsigned)chain->hop);
    }
    free(chain);
}

static void dissolve(struct sf_chain *chain)
{
    struct sf_chains *table = chain->table;
    tdelete(chain, &table->by_content, compare_keys);
    for (unsigned i = 0; i < chain->key.length; i++) {
        LIST_REMOVE(&chain->links[i], in_next_hop);
        sf_next_hop_put(chain->key.routes[i]);
    }
    if (table->by_hop[chain->hop] == chain) {
        table->numbered--;
        table->with_standbys -= chain->key.length > 1;
    }
    sf_reclaimer_retire(table->engine->reclaimer, &chain->retired, sizeof(*chain), release);
}

void sf_chain_put(struct sf_chain *chain)
{
    while (chain && --chain->references == 0) {
        struct sf_chain *lender = chain->lender;
        dissolve(chain);
        chain = lender;
    }
}

/* With a `lender`, whose reference it takes over unless it fails, it needs no number. */
static struct sf_chain *create(struct sf_chains *table, const struct sf_chain_key *key,
                               struct sf_chain *lender, struct sf_error *error)
{
    struct sf_chain *chain = calloc(
        1, sizeof(*chain) + key->length * (sizeof(chain->links[0]) + sizeof(struct sf_next_hop *)));
    if (!chain) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    chain->key = (struct sf_chain_key){key->length, (void *)&chain->links[key->length]};
    chain->table = table;
    chain->references = 1;
    chain->hop = lender ? lender->hop : SF_NO_HOP;
    chain->lender = lender;
    for (unsigned i = 0; i < key->length; i++) {
        chain->key.routes[i] = key->routes[i];
        key->routes[i]->references++;
        chain->links[i].chain = chain;
        LIST_INSERT_HEAD(&key->routes[i]->chains, &chain->links[i], in_next_hop);
    }

    bool indexed = tsearch(chain, &table->by_content, compare_keys) || sf_fail_memory(error);
    if (!indexed || (!lender && !take_number(chain, error))) {
        dissolve(chain);
        return NULL;
    }
    choose_route(chain);
    return chain;
}

static struct sf_chain *find(struct sf_chains *table, const struct sf_chain_key *key)
{
    struct sf_chain *const *node = tfind(key, &table->by_content, compare_keys);
    if (!node)
        return NULL;
    (*node)->references++;
    return *node;
}

/* The routes are kept, and the best one works: only the taking over is lost. */
static struct sf_chain *create_borrower(struct sf_chains *table, const struct sf_chain_key *key,
                                        struct sf_error *error)
{
    const struct sf_chain_key best = {1, key->routes};
    struct sf_chain *lender = find(table, &best);
    if (!lender)
        lender = create(table, &best, NULL, error);
    struct sf_chain *chain = lender ? create(table, key, lender, error) : NULL;
    if (!chain) {
        sf_chain_put(lender);
        return NULL;
    }
    if (!table->warned)
        sf_log("too many different lists of a route and its standbys (%u); in further ones, no "
               "standby will take over when a path fails",
               table->with_standbys);
    table->warned = true;
    return chain;
}

struct sf_chain *sf_chain_get(struct sf_chains *table, const struct sf_chain_key *key,
                              struct sf_error *error)
{
    struct sf_chain *chain = find(table, key);
    if (chain)
        return chain;
    bool has_room = table->with_standbys < SF_MAX_STANDBY_CHAINS && table->numbered < SF_MAX_HOP;
    return key->length == 1 || has_room ? create(table, key, NULL, error)
                                        : create_borrower(table, key, error);
}
