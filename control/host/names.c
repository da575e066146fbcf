#include "control/host/names.h"

#include <stdlib.h>

#include "control/publish/grace.h"
#include "tables/random.h"

#define SHARDS 1024

struct digest {
    uint64_t key[2];
    unsigned shard;
};

/* A name is longer than a cuckoo key, so the rest of it is mixed into the address. Two names meet
 * only if their addresses differ by one particular pattern of 128 random-looking bits. */
static struct digest digest_of(const struct sf_route_name *name)
{
    const uint8_t *address = name->prefix.address.bytes;
    uint64_t rest = (uint64_t)name->metric << 8 | name->prefix.length;
    struct digest digest;
    digest.key[0] = sf_load64(address) ^ sf_random(&rest);
    digest.key[1] = sf_load64(address + 8) ^ sf_random(&rest);
    uint64_t folded = digest.key[0] ^ digest.key[1];
    digest.shard = sf_random(&folded) % SHARDS;
    return digest;
}

unsigned sf_names_get(const struct sf_names *names, const struct sf_route_name *name)
{
    if (!names->shards)
        return 0;
    struct digest digest = digest_of(name);
    const struct sf_cuckoo *shard = names->shards[digest.shard];
    uint32_t number = shard ? sf_cuckoo_get(shard, digest.key) : SF_NO_VALUE;
    return number == SF_NO_VALUE ? 0 : number;
}

bool sf_names_set(struct sf_names *names, const struct sf_route_name *name, unsigned number,
                  struct sf_reclaimer *reclaimer, struct sf_error *error)
{
    struct digest digest = digest_of(name);
    if (number == 0) {
        if (names->shards && names->shards[digest.shard])
            sf_cuckoo_remove(names->shards[digest.shard], digest.key);
        return true;
    }
    if (!names->shards)
        names->shards = calloc(SHARDS, sizeof(struct sf_cuckoo *));
    if (!names->shards)
        return sf_fail_memory(error);
    struct sf_cuckoo **shard = &names->shards[digest.shard];
    if (!*shard)
        *shard = sf_cuckoo_create(SF_KEY_128, reclaimer, 0);
    return *shard ? sf_check_table(sf_cuckoo_put(*shard, digest.key, number), error)
                  : sf_fail_memory(error);
}

bool sf_names_shed(struct sf_names *names)
{
    if (names->shards && names->shards_shed < SHARDS) {
        sf_cuckoo_destroy(names->shards[names->shards_shed++]);
        return true;
    }
    free(names->shards);
    *names = (struct sf_names){0};
    return false;
}
