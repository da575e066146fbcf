#include "control/publish/rpf.h"

#include "control/publish/writable.h"
#include "dataplane/features/rpf.h"

void sf_port_set_add(struct sf_port_set_builder *builder, unsigned port)
{
    if (sf_port_bitmap_has(&builder->bitmap, port))
        return;
    sf_port_bitmap_add(&builder->bitmap, port);
    if (builder->count++ < SF_PORT_SET_INLINE_PORTS)
        builder->first_ports = builder->first_ports << 16 | (port + 1);
}

sf_port_set sf_port_set_finish(const struct sf_port_set_builder *builder, void *room)
{
    if (sf_port_set_room(builder) == 0)
        return builder->first_ports;
    memcpy(room, &builder->bitmap, sizeof(builder->bitmap));
    return SF_PORT_SET_INDIRECT | (uintptr_t)room;
}

void sf_publish_hop_ports(struct sf_engine *engine, uint16_t hop, sf_port_set set)
{
    struct sf_forwarding *forwarding = writable(engine);
    /* Release, pairing with the source check's acquire: the bitmap is complete. */
    atomic_store_explicit(&forwarding->hop_ports[hop], set, memory_order_release);
}

void sf_publish_rpf(struct sf_engine *engine, unsigned port, bool on, bool strict)
{
    struct sf_forwarding *forwarding = writable(engine);
    uint32_t either = sf_feature_bit(&sf_rpf_loose) | sf_feature_bit(&sf_rpf_strict);
    uint32_t chosen = on ? sf_feature_bit(strict ? &sf_rpf_strict : &sf_rpf_loose) : 0;
    /* Relaxed: only this thread writes it. One store changes the mode, so no packet misses both. */
    uint32_t mask = atomic_load_explicit(&forwarding->port_features[port], memory_order_relaxed);
    sf_set_port_features(forwarding, port, (mask & ~either) | chosen);
}
