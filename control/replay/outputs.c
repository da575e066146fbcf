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
    struct sf_output_options options;
    FILE *verdicts;
    struct sf_expectation *expectation;
    struct sf_capture_writer *captures[SF_MAX_PORTS];
    char port_names[SF_MAX_PORTS * SF_PORT_NAME_SIZE]; /* of the present row */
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
    if (outputs->options.expect) {
        outputs->expectation = sf_expectation_open(outputs->options.expect, error);
        if (!outputs->expectation)
            return false;
    }
    if (outputs->options.directory) {
        sf_allow_many_files(); /* one for each port */
        if (!sf_make_directory(outputs->options.directory, 0777, error))
            return false;
    }
    const char *path = outputs->options.verdicts;
    if (!path)
        return true;
    if (!sf_check_not_an_input(path, outputs->inputs, error))
        return false;
    outputs->verdicts = strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
    return outputs->verdicts || sf_fail(error, "cannot write %s: %s", path, strerror(errno));
}

struct sf_outputs *sf_outputs_create(const struct sf_router *router,
                                     const struct sf_output_options *options,
                                     const char *const *inputs, struct sf_error *error)
{
    struct sf_outputs *outputs = calloc(1, sizeof(*outputs));
    if (!outputs) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    outputs->router = router;
    outputs->inputs = inputs;
    outputs->options = *options;
    if (open_files(outputs, error))
        return outputs;
    sf_expectation_close(outputs->expectation);
    free(outputs);
    return NULL;
}

bool sf_outputs_need_frames(const struct sf_outputs *outputs)
{
    return outputs->options.directory != NULL;
}

bool sf_outputs_need_prefixes(const struct sf_outputs *outputs)
{
    return outputs->options.with_prefix ||
           (outputs->expectation && sf_expectation_has_prefixes(outputs->expectation));
}

static bool write_packet(struct sf_outputs *outputs, const struct sf_interface *port,
                         const struct sf_frame *frame, struct sf_error *error)
{
    struct sf_capture_writer **capture = &outputs->captures[port->number];
    if (!*capture) {
        char path[PATH_MAX + sizeof(struct sf_port_file_name) + 8];
        snprintf(path, sizeof(path), "%s/%s.pcap", outputs->options.directory,
                 sf_port_file_name(port->request.name).text);
        if (sf_check_not_an_input(path, outputs->inputs, error))
            *capture = sf_capture_create(path, error);
    }
    return *capture && sf_capture_write(*capture, frame, error);
}

/* A port has at most one copy, so their names fit. */
static const char *name_ports(struct sf_outputs *outputs, const struct sf_departure *departure)
{
    char *end = outputs->port_names;
    for (unsigned i = 0; i < departure->copy_count; i++) {
        if (i > 0)
            *end++ = ',';
        end =
            stpcpy(end, outputs->router->ports.by_number[departure->copies[i].port]->request.name);
    }
    return departure->copy_count ? outputs->port_names : "-";
}

static bool write_row(struct sf_outputs *outputs, const struct sf_verdict_row *row,
                      struct sf_error *error)
{
    FILE *out = outputs->verdicts;
    fprintf(out, "%" PRIu64 "\t%s\t%s\t%s", row->number,
            row->destination.family ? sf_address_text(&row->destination).text : "-",
            sf_verdict_name(row->verdict), row->port);
    if (outputs->options.with_prefix)
        fprintf(out, "\t%s", row->prefix.address.family ? sf_prefix_text(&row->prefix).text : "-");
    fputc('\n', out);
    return !ferror(out) ||
           sf_fail(error, "cannot write %s: %s", outputs->options.verdicts, strerror(errno));
}

bool sf_outputs_write(struct sf_outputs *outputs, struct sf_verdict_row row,
                      struct sf_feeder *feeder, const struct sf_departure *departure,
                      struct sf_mismatches *differences, struct sf_error *error)
{
    row.port = name_ports(outputs, departure);
    if (outputs->verdicts && !write_row(outputs, &row, error))
        return false;
    if (outputs->expectation &&
        !sf_expectation_compare(outputs->expectation, &row, differences, error))
        return false;
    for (unsigned i = 0; outputs->options.directory && i < departure->copy_count; i++) {
        struct sf_frame frame = sf_feeder_copy_frame(feeder, departure, i);
        if (!write_packet(outputs, outputs->router->ports.by_number[departure->copies[i].port],
                          &frame, error))
            return false;
    }
    return true;
}

bool sf_outputs_end(struct sf_outputs *outputs, struct sf_mismatches *differences,
                    struct sf_error *error)
{
    return !outputs->expectation ||
           sf_expectation_compare(outputs->expectation, NULL, differences, error);
}

bool sf_outputs_finish(struct sf_outputs *outputs, struct sf_error *error)
{
    bool whole = !outputs->verdicts ||
                 sf_finish_writing(outputs->verdicts, outputs->options.verdicts, error);
    for (unsigned port = 0; port < SF_MAX_PORTS; port++)
        if (outputs->captures[port] && !sf_capture_finish(outputs->captures[port], error))
            whole = false;
    sf_expectation_close(outputs->expectation);
    free(outputs);
    return whole;
}
