/* A packet's story as text and as JSON, for trace, route get and the comments of a capture.
 *
 * Threads: the control thread. Cost: about a microsecond as text, and several as JSON. */
#ifndef SF_CONTROL_TRACE_TELLING_H
#define SF_CONTROL_TRACE_TELLING_H

#include <stdio.h>

#include "control/base/json.h"
#include "control/trace/story.h"

/* What the router did: "forward iif a prefix 203.0.113.0/24 via 192.0.2.6 ... oif b". */
struct sf_fate_text {
    char text[1024];
};
struct sf_fate_text sf_fate_text(const struct sf_story *story);

/* One line, of the packet and then its fate. */
void sf_story_print(const struct sf_story *story, FILE *out);

/* The same. NULL without memory. */
json_t *sf_story_json(const struct sf_story *story);

/* An IP protocol, by the name that a story gives it or by its number. */
bool sf_parse_protocol(const char *text, uint8_t *protocol, struct sf_error *error);

#endif
