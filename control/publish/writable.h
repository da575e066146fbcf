/* For the files of this folder alone: what workers read, without its const. */
#ifndef SF_CONTROL_PUBLISH_WRITABLE_H
#define SF_CONTROL_PUBLISH_WRITABLE_H

#include "dataplane/engine.h"

static inline struct sf_forwarding *writable(struct sf_engine *engine)
{
    return (struct sf_forwarding *)engine->forwarding;
}

#endif
