/* What the source check reads. Threads: the control thread. Cost: a few stores each. */
#ifndef SF_CONTROL_PUBLISH_RPF_H
#define SF_CONTROL_PUBLISH_RPF_H

#include "dataplane/engine.h"

/* Starts as zeros. */
struct sf_port_set_builder {
    unsigned count;
    sf_port_set first_ports;
    struct sf_port_bitmap bitmap;
};

void sf_port_set_add(struct sf_port_set_builder *builder, unsigned port);

/* The bytes that the set needs besides its word: none for a few ports. */
static inline size_t sf_port_set_room(const struct sf_port_set_builder *builder)
{
    return builder->count > SF_PORT_SET_INLINE_PORTS ? sizeof(builder->bitmap) : 0;
}

/* `room` has sf_port_set_room bytes, and must last as long as any worker can read the set. */
sf_port_set sf_port_set_finish(const struct sf_port_set_builder *builder, void *room);

/* Before any table has the hop. */
void sf_publish_hop_ports(struct sf_engine *engine, uint16_t hop, sf_port_set set);

/* At any time, and with `on` false before the port's number is reused. */
void sf_publish_rpf(struct sf_engine *engine, unsigned port, bool on, bool strict);

#endif
