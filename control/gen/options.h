/* The command line of `sunflower gen`. */
#ifndef SF_CONTROL_GEN_OPTIONS_H
#define SF_CONTROL_GEN_OPTIONS_H

#include <stdint.h>

#include "control/base/error.h"
#include "control/gen/video.h"

struct sf_gen_options {
    const char *out;
    uint64_t seed;

    uint64_t hosts, prefixes4, prefixes6, ports;

    const char **route_files;
    unsigned route_file_count;
    uint64_t packets;
    uint64_t size, family, streams; /* 0 if not given */
    const struct sf_video *video;   /* NULL if not given */
    bool multicast;
    uint64_t fan_out;
};

bool sf_gen_routes(const struct sf_gen_options *options, struct sf_error *error);
bool sf_gen_mroutes(const struct sf_gen_options *options, struct sf_error *error);
bool sf_gen_trace(const struct sf_gen_options *options, struct sf_error *error);

#endif
