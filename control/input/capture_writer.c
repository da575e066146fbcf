/* libpcap's own writer reports no errors, and a full disk must not pass for a whole capture. */
#include "control/input/capture.h"

#include <errno.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define NANOSECOND_MAGIC 0xa1b23c4d

struct sf_capture_writer {
    FILE *file;
    int failure; /* the first errno */
    char name[];
};

static void put(struct sf_capture_writer *writer, const void *data, size_t size)
{
    if (!writer->failure && fwrite_unlocked(data, 1, size, writer->file) != size)
        writer->failure = errno ? errno : EIO;
}

static bool check(const struct sf_capture_writer *writer, struct sf_error *error)
{
    return !writer->failure ||
           sf_fail(error, "cannot write %s: %s", writer->name, strerror(writer->failure));
}

struct sf_capture_writer *sf_capture_create(const char *path, struct sf_error *error)
{
    bool to_stdout = strcmp(path, "-") == 0;
    const char *name = to_stdout ? "stdout" : path;
    size_t name_size = strlen(name) + 1;
    struct sf_capture_writer *writer = malloc(sizeof(*writer) + name_size);
    if (!writer) {
        sf_error_set(error, "out of memory");
        return NULL;
    }
    memcpy(writer->name, name, name_size);
    writer->file = to_stdout ? stdout : fopen(path, "we");
    writer->failure = writer->file ? 0 : errno;
    if (!check(writer, error)) {
        free(writer);
        return NULL;
    }

    struct pcap_file_header header = {
        .magic = NANOSECOND_MAGIC,
        .version_major = PCAP_VERSION_MAJOR,
        .version_minor = PCAP_VERSION_MINOR,
        .snaplen = SF_MAX_FRAME,
        .linktype = DLT_EN10MB,
    };
    put(writer, &header, sizeof(header));
    return writer;
}

bool sf_capture_write(struct sf_capture_writer *writer, const struct sf_frame *frame,
                      struct sf_error *error)
{
    uint32_t captured = MIN(frame->captured, SF_MAX_FRAME);
    uint32_t record[] = {(uint32_t)(frame->time_ns / 1000000000),
                         (uint32_t)(frame->time_ns % 1000000000), captured, frame->length};
    put(writer, record, sizeof(record));
    put(writer, frame->data, captured);
    return check(writer, error);
}

bool sf_capture_finish(struct sf_capture_writer *writer, struct sf_error *error)
{
    int status = writer->file == stdout ? fflush(stdout) : fclose(writer->file);
    if (status != 0 && !writer->failure)
        writer->failure = errno;
    bool written = check(writer, error);
    free(writer);
    return written;
}
