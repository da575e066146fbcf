#include "control/publish/mfib.h"

#include <errno.h>
#include <stdlib.h>

#include "control/publish/grace.h"
#include "control/publish/writable.h"
#include "dataplane/features/multicast.h"
#include "dataplane/memory.h"
#include "tables/memory/grace.h"

struct sf_mfib_writer {
    struct sf_mfib shared;
    struct sf_engine *engine;
    unsigned worker_count; /* that each block has counters for */
    uint32_t numbers_used; /* by streams, ever */

    /* A deleted stream's last entry stays in its place, so that a worker which has just got the
     * number finds an entry. These wait, oldest first, to give up their numbers. */
    struct sf_retired *oldest_deleted, **deleted_end;

    /* The numbers of IPv6 addresses count upwards, so no worker can still hold one that is reused.
     */
    struct sf_cuckoo *address_users; /* from such a number to how many keys have it */
    uint32_t last_address_number;
};

struct sf_mfib_writer *sf_mfib_create(struct sf_engine *engine)
{
    struct sf_mfib_writer *mfib = sf_resident_alloc(sizeof(*mfib));
    if (!mfib)
        return NULL;
    mfib->engine = engine;
    mfib->deleted_end = &mfib->oldest_deleted;
    mfib->shared.streams = sf_cuckoo_create(SF_KEY_128, engine->reclaimer, 0);
    mfib->shared.addresses = sf_cuckoo_create(SF_KEY_128, engine->reclaimer, 0);
    mfib->address_users = sf_cuckoo_create(SF_KEY_32, engine->reclaimer, 0);
    if (!mfib->shared.streams || !mfib->shared.addresses || !mfib->address_users) {
        sf_mfib_destroy(mfib);
        return NULL;
    }
    writable(engine)->mfib = &mfib->shared; /* sf_publish_multicast releases it */
    return mfib;
}

void sf_mfib_destroy(struct sf_mfib_writer *mfib)
{
    if (!mfib)
        return;
    for (uint32_t number = 0; number < mfib->numbers_used; number++)
        free(sf_mfib_entry_numbered(&mfib->shared, number));
    for (size_t i = 0; i < RTE_DIM(mfib->shared.blocks); i++)
        free(mfib->shared.blocks[i]);
    sf_cuckoo_destroy(mfib->shared.streams);
    sf_cuckoo_destroy(mfib->shared.addresses);
    sf_cuckoo_destroy(mfib->address_users);
    writable(mfib->engine)->mfib = NULL;
    free(mfib);
}

/* How an address stands in a key. SF_NO_VALUE if it is of IPv6, and no stream has it. */
static uint32_t word_of(const struct sf_mfib_writer *mfib, const struct sf_address *address)
{
    return address->family == SF_IPV6 ? sf_cuckoo_get(mfib->shared.addresses, address->bytes)
                                      : sf_load32(address->bytes);
}

static struct sf_stream_key key_of(const struct sf_mfib_writer *mfib,
                                   const struct sf_stream_id *stream)
{
    return (struct sf_stream_key){word_of(mfib, &stream->source), word_of(mfib, &stream->group),
                                  stream->vrf, stream->group.family};
}

static struct sf_mfib_entry *find(const struct sf_mfib_writer *mfib,
                                  const struct sf_stream_id *stream)
{
    struct sf_stream_key key = key_of(mfib, stream);
    uint32_t number = sf_cuckoo_get(mfib->shared.streams, &key);
    return number == SF_NO_VALUE ? NULL : sf_mfib_entry_numbered(&mfib->shared, number);
}

static int hold_address(struct sf_mfib_writer *mfib, const struct sf_address *address)
{
    if (address->family != SF_IPV6)
        return 0;
    uint32_t number = word_of(mfib, address);
    if (number != SF_NO_VALUE)
        return sf_cuckoo_put(mfib->address_users, &number,
                             sf_cuckoo_get(mfib->address_users, &number) + 1);
    do
        number = ++mfib->last_address_number;
    while (number == 0 || number == SF_NO_VALUE ||
           sf_cuckoo_get(mfib->address_users, &number) != SF_NO_VALUE);
    int result = sf_cuckoo_put(mfib->address_users, &number, 1);
    if (result == 0)
        result = sf_cuckoo_put(mfib->shared.addresses, address->bytes, number);
    if (result != 0)
        sf_cuckoo_remove(mfib->address_users, &number);
    return result;
}

static void release_address(struct sf_mfib_writer *mfib, const struct sf_address *address)
{
    if (address->family != SF_IPV6)
        return;
    uint32_t number = word_of(mfib, address);
    uint32_t users = sf_cuckoo_get(mfib->address_users, &number) - 1;
    if (users > 0) {
        sf_cuckoo_put(mfib->address_users, &number, users);
        return;
    }
    sf_cuckoo_remove(mfib->shared.addresses, address->bytes);
    sf_cuckoo_remove(mfib->address_users, &number);
}

/* Makes the number reachable. Returns 0, or a negative errno and changes nothing. */
static int put_key(struct sf_mfib_writer *mfib, const struct sf_stream_id *stream, uint32_t number)
{
    int result = hold_address(mfib, &stream->group);
    if (result != 0)
        return result;
    result = hold_address(mfib, &stream->source);
    if (result == 0) {
        struct sf_stream_key key = key_of(mfib, stream);
        result = sf_cuckoo_put(mfib->shared.streams, &key, number);
        if (result != 0)
            release_address(mfib, &stream->source);
    }
    if (result != 0)
        release_address(mfib, &stream->group);
    return result;
}

static size_t entry_size(unsigned oif_count)
{
    return sizeof(struct sf_mfib_entry) + oif_count * sizeof(uint16_t);
}

static void release_entry(struct sf_retired *retired)
{
    free(container_of(retired, struct sf_mfib_entry, retired));
}

/* Gives the entry the stream's number and counters, and returns the entry that it replaces. */
static struct sf_mfib_entry *swap_in(struct sf_mfib_writer *mfib, struct sf_mfib_entry *entry,
                                     uint32_t number)
{
    struct sf_mfib_block *block = mfib->shared.blocks[number / SF_MFIB_BLOCK_SIZE];
    entry->number = number;
    entry->counters = &block->counters[number % SF_MFIB_BLOCK_SIZE];
    /* Release, pairing with sf_mfib_entry_numbered. */
    return atomic_exchange_explicit(&block->entries[number % SF_MFIB_BLOCK_SIZE], entry,
                                    memory_order_release);
}

/* An offline router may get workers later, but they only replay, and so count nothing. */
static bool add_block(struct sf_mfib_writer *mfib)
{
    _Atomic(struct sf_mfib_block *) *place =
        &mfib->shared.blocks[mfib->numbers_used / SF_MFIB_BLOCK_SIZE];
    if (mfib->numbers_used == 0)
        mfib->worker_count = mfib->engine->worker_count;
    struct sf_mfib_block *block = sf_resident_alloc(
        sizeof(*block) + sizeof(block->counters[0]) * SF_MFIB_BLOCK_SIZE * mfib->worker_count);
    /* Release, pairing with sf_mfib_entry_numbered. */
    atomic_store_explicit(place, block, memory_order_release);
    return block != NULL;
}

/* A deleted stream's number is free once no worker can be counting its packets. */
static bool take_number(struct sf_mfib_writer *mfib, uint32_t *number, struct sf_error *error)
{
    struct sf_retired *deleted = mfib->oldest_deleted;
    const bool is_full = mfib->numbers_used == SF_MAX_STREAMS;
    if (deleted && (is_full ? sf_grace_await(mfib->engine->reclaimer, deleted->token)
                            : sf_grace_is_over(mfib->engine->reclaimer, deleted->token))) {
        mfib->oldest_deleted = deleted->next;
        if (!deleted->next)
            mfib->deleted_end = &mfib->oldest_deleted;
        const struct sf_mfib_entry *entry = container_of(deleted, struct sf_mfib_entry, retired);
        for (unsigned worker = 0; worker < mfib->worker_count; worker++)
            *sf_stream_counters(entry, worker) = (struct sf_stream_counters){};
        *number = entry->number;
        return true;
    }
    if (is_full)
        return deleted ? sf_check_table(-EBUSY, error)
                       : sf_fail(error, "more than %d multicast streams", SF_MAX_STREAMS);
    if (mfib->numbers_used % SF_MFIB_BLOCK_SIZE == 0 && !add_block(mfib))
        return sf_fail_memory(error);
    *number = mfib->numbers_used++;
    return true;
}

/* No key leads to the entry's number any more. */
static void give_up_number(struct sf_mfib_writer *mfib, struct sf_mfib_entry *entry)
{
    entry->retired = (struct sf_retired){.token = sf_grace_start(mfib->engine->reclaimer)};
    *mfib->deleted_end = &entry->retired;
    mfib->deleted_end = &entry->retired.next;
}

/* Takes the entry, whether or not it succeeds. */
static bool add(struct sf_mfib_writer *mfib, const struct sf_stream_id *stream,
                struct sf_mfib_entry *entry, struct sf_error *error)
{
    uint32_t number = 0;
    if (!take_number(mfib, &number, error)) {
        free(entry);
        return false;
    }
    free(swap_in(mfib, entry, number));
    int result = put_key(mfib, stream, number);
    if (result != 0)
        give_up_number(mfib, entry);
    return sf_check_table(result, error);
}

bool sf_mfib_set(struct sf_mfib_writer *mfib, const struct sf_stream_id *stream, unsigned iif,
                 const uint16_t *oifs, unsigned oif_count, struct sf_error *error)
{
    struct sf_reclaimer *reclaimer = mfib->engine->reclaimer;
    if (!sf_grace_admits(reclaimer, 0))
        return sf_check_table(-EBUSY, error);
    struct sf_mfib_entry *entry = malloc(entry_size(oif_count));
    if (!entry)
        return sf_fail_memory(error);
    *entry = (struct sf_mfib_entry){.iif = iif, .oif_count = oif_count};
    for (unsigned i = 0; i < oif_count; i++)
        entry->oifs[i] = oifs[i];

    struct sf_mfib_entry *former = find(mfib, stream);
    if (!former)
        return add(mfib, stream, entry, error);
    swap_in(mfib, entry, former->number);
    sf_reclaimer_retire(reclaimer, &former->retired, entry_size(former->oif_count), release_entry);
    return true;
}

void sf_mfib_delete(struct sf_mfib_writer *mfib, const struct sf_stream_id *stream)
{
    struct sf_mfib_entry *entry = find(mfib, stream);
    if (!entry)
        return;
    struct sf_stream_key key = key_of(mfib, stream);
    sf_cuckoo_remove(mfib->shared.streams, &key);
    release_address(mfib, &stream->source);
    release_address(mfib, &stream->group);
    give_up_number(mfib, entry);
}

struct sf_stream_totals sf_mfib_totals(const struct sf_mfib_writer *mfib,
                                       const struct sf_stream_id *stream)
{
    struct sf_stream_totals totals = {};
    const struct sf_mfib_entry *entry = find(mfib, stream);
    for (unsigned worker = 0; entry && worker < mfib->worker_count; worker++) {
        const struct sf_stream_counters *counters = sf_stream_counters(entry, worker);
        totals.packets += sf_counter_read(&counters->packets);
        totals.bytes += sf_counter_read(&counters->bytes);
        totals.wrong_iif += sf_counter_read(&counters->wrong_iif);
        totals.dropped_copies += sf_counter_read(&counters->dropped_copies);
    }
    return totals;
}

void sf_publish_multicast(struct sf_engine *engine, unsigned port, bool on)
{
    struct sf_forwarding *forwarding = writable(engine);
    const uint32_t bit = sf_feature_bit(&sf_multicast);
    /* Relaxed: only this thread writes it. */
    uint32_t mask = atomic_load_explicit(&forwarding->port_features[port], memory_order_relaxed);
    sf_set_port_features(forwarding, port, on ? mask | bit : mask & ~bit);
}
