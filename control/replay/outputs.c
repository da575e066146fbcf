#include "control/replay/outputs.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "control/base/files.h"
#include "control/route_files/address.h"
#include "control/router/interface.h"

struct sf_outputs {
    const struct sf_router *router;
    const char *const *inputs;
    const char *verdicts_path;
    FILE *verdicts;
    const char *directory;
    struct sf_capture_writer *captures[SF_MAX_PORTS];
};

bool sf_check_not_an_input(const char *path, const char *const *inputs, struct sf_error *error)
{
    struct stat output, input;
    if (stat(path, &output) != 0 || !S_ISREG(output.st_mode))
        return true;
    for (; *inputs; inputs++)
        if (stat(strcmp(*inputs, "-") == 0 ? "/dev/stdin" : *inputs, &input) == 0 &&
            input.st_dev == output.st_dev && input.st_ino == output.st_ino)
            return sf_fail(error, "%s is an input, and would be overwritten", path);
    return true;
}

static bool open_files(struct sf_outputs *outputs, struct sf_error *error)
{
    if (outputs->directory) {
        sf_allow_many_files(); /* one for each port */
        if (!sf_make_directory(outputs->directory, 0777, error))
            return false;
    }
    const char *path = outputs->verdicts_path;
    if (!path)
        return true;
    if (!sf_check_not_an_input(path, outputs->inputs, error))
        return false;
    outputs->verdicts = strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
    return outputs->verdicts || sf_fail(error, "cannot write %s: %s", path, strerror(errno));
}

struct sf_outputs *sf_outputs_create(const struct sf_router *router, const char *verdicts_path,
                                     const char *directory, const char *const *inputs,
                                     struct sf_error *error)
{
    struct sf_outputs *outputs = calloc(1, sizeof(*outputs));
    if (!outputs) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    outputs->router = router;
    outputs->inputs = inputs;
    outputs->verdicts_path = verdicts_path;
    outputs->directory = directory;
    if (open_files(outputs, error))
        return outputs;
    free(outputs);
    return NULL;
}

static bool write_packet(struct sf_outputs *outputs, const struct sf_interface *port,
                         const struct sf_frame *frame, struct sf_error *error)
{
    struct sf_capture_writer **capture = &outputs->captures[port->number];
    if (!*capture) {
        char path[PATH_MAX + sizeof(struct sf_port_file_name) + 8];
        snprintf(path, sizeof(path), "%s/%s.pcap", outputs->directory,
                 sf_port_file_name(port->request.name).text);
        if (sf_check_not_an_input(path, outputs->inputs, error))
            *capture = sf_capture_create(path, error);
    }
    return *capture && sf_capture_write(*capture, frame, error);
}

bool sf_outputs_write(struct sf_outputs *outputs, uint64_t number,
                      const struct sf_departure *departure, struct sf_error *error)
{
    struct sf_outcome outcome = departure->packet->outcome;
    const struct sf_interface *port = sf_verdict_of(outcome) == SF_FORWARD
                                          ? outputs->router->ports.by_number[outcome.egress]
                                          : NULL;
    const struct sf_address *destination = &departure->destination;
    if (outputs->verdicts &&
        fprintf(outputs->verdicts, "%" PRIu64 "\t%s\t%s\t%s\n", number,
                destination->family ? sf_address_text(destination).text : "-",
                sf_verdict_name(sf_verdict_of(outcome)), port ? port->request.name : "-") < 0)
        return sf_fail(error, "cannot write %s: %s", outputs->verdicts_path, strerror(errno));
    return !port || !outputs->directory || write_packet(outputs, port, &departure->sent, error);
}

bool sf_outputs_finish(struct sf_outputs *outputs, struct sf_error *error)
{
    bool whole =
        !outputs->verdicts || sf_finish_writing(outputs->verdicts, outputs->verdicts_path, error);
    for (unsigned port = 0; port < SF_MAX_PORTS; port++)
        if (outputs->captures[port] && !sf_capture_finish(outputs->captures[port], error))
            whole = false;
    free(outputs);
    return whole;
}
