/* Bytes go from the file, through sf_input's decompression, to pcapng.c or, by way of a stdio
 * stream, to libpcap. */
#include "control/input/capture.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/scratch.h"
#include "control/input/link.h"
#include "control/input/offload.h"
#include "control/input/open.h"
#include "control/input/pcapng.h"

struct sf_capture {
    char *name;
    int file; /* seekable: the capture, or as much of the pipe as has come */
    int pipe; /* -1 if there is none, or once it has ended */
    off_t start, offset, size;

    struct sf_input *input;
    struct sf_error input_error; /* which libpcap would report only as EIO */
    bool input_failed;

    struct sf_pcapng *pcapng;     /* if the file is one */
    pcap_t *pcap;                 /* otherwise, unless the file is empty */
    struct sf_record pcap_record; /* the same for all its frames */
    bool decapsulates;
    bool gave_a_frame;
    struct sf_frame_origin origin;
    char stream_buffer[1 << 16];
    uint8_t converted[SF_MAX_FRAME];
};

static ssize_t read_pipe(struct sf_capture *capture, uint8_t *out, size_t size,
                         struct sf_error *error)
{
    ssize_t got = sf_read_some(capture->pipe, out, size, error);
    if (got < 0)
        return -1;
    if (got == 0) {
        close(capture->pipe);
        capture->pipe = -1;
    }
    if (!sf_write_all(capture->file, out, (size_t)got)) {
        sf_error_set(error, "cannot keep a copy of the pipe: %s; set TMPDIR to another place",
                     strerror(errno));
        return -1;
    }
    capture->size += got;
    return got;
}

static ssize_t read_file(void *state, struct sf_input *below, uint8_t *out, size_t size,
                         struct sf_error *error)
{
    (void)below;
    struct sf_capture *capture = state;
    ssize_t got = TEMP_FAILURE_RETRY(pread(capture->file, out, size, capture->offset));
    if (got < 0)
        sf_error_set(error, "%s", strerror(errno));
    if (got == 0 && capture->pipe >= 0)
        got = read_pipe(capture, out, size, error);
    if (got > 0)
        capture->offset += got;
    return got;
}

static ssize_t read_stream(void *cookie, char *out, size_t size)
{
    struct sf_capture *capture = cookie;
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(capture->input, 1, &bytes, &capture->input_error);
    if (held < 0) {
        capture->input_failed = true;
        errno = EIO;
        return -1;
    }
    size = MIN(size, (size_t)held);
    memcpy(out, bytes, size);
    sf_input_skip(capture->input, size);
    return (ssize_t)size;
}

/* Puts libpcap's complaint in the user's terms, with a way forward. It has no error codes. */
static void explain(const struct sf_capture *capture, const char *complaint, struct sf_error *error)
{
    if (capture->input_failed)
        *error = capture->input_error;
    else if (strstr(complaint, "truncated"))
        sf_error_set(error,
                     "the capture is cut short (%s); keep its whole packets with: "
                     "editcap FILE new.pcapng",
                     complaint);
    else if (strstr(complaint, "unknown file format"))
        sf_error_set(error, "not a pcap or pcapng capture; if Wireshark reads it, convert it "
                            "with: editcap -F nsecpcap FILE new.pcap");
    else
        sf_error_set(error, "the capture is damaged: %s", complaint);
}

static bool start_libpcap(struct sf_capture *capture, struct sf_error *error)
{
    FILE *stream = fopencookie(capture, "r", (cookie_io_functions_t){.read = read_stream});
    if (!stream)
        return sf_fail_memory(error);
    setvbuf(stream, capture->stream_buffer, _IOFBF, sizeof(capture->stream_buffer));
    __fsetlocking(stream, FSETLOCKING_BYCALLER);

    char complaint[PCAP_ERRBUF_SIZE];
    capture->pcap =
        pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, complaint);
    if (!capture->pcap) {
        fclose(stream);
        explain(capture, complaint, error);
        return false;
    }
    int extension = pcap_datalink_ext(capture->pcap);
    capture->pcap_record = (struct sf_record){
        .link = sf_link_find(pcap_datalink(capture->pcap), error),
        .fcs_size = LT_FCS_LENGTH_PRESENT(extension) ? 2 * LT_FCS_LENGTH((uint32_t)extension) : 0,
    };
    return capture->pcap_record.link != NULL;
}

static bool start_reading(struct sf_capture *capture, struct sf_error *error)
{
    static const uint8_t pcapng_magic[] = {'\n', '\r', '\r', '\n'};
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(capture->input, sizeof(pcapng_magic), &bytes, error);
    if (held <= 0)
        return held == 0;
    if ((size_t)held < sizeof(pcapng_magic) ||
        memcmp(bytes, pcapng_magic, sizeof(pcapng_magic)) != 0)
        return start_libpcap(capture, error);
    capture->pcapng = sf_pcapng_open(capture->input, error);
    return capture->pcapng != NULL;
}

static void stop_reading(struct sf_capture *capture)
{
    if (capture->pcap)
        pcap_close(capture->pcap);
    sf_pcapng_close(capture->pcapng);
    sf_input_close(capture->input);
    capture->pcap = NULL;
    capture->pcapng = NULL;
    capture->input = NULL;
}

bool sf_capture_rewind(struct sf_capture *capture, struct sf_error *error)
{
    stop_reading(capture);
    capture->offset = capture->start;
    capture->origin = (struct sf_frame_origin){};
    capture->input_failed = false;
    capture->input = sf_input_from_source((struct sf_byte_source){read_file, NULL, capture},
                                          capture->name, error);
    return capture->input &&
           (start_reading(capture, error) || sf_fail_at(error, "%s", capture->name));
}

static bool make_seekable(struct sf_capture *capture, struct sf_error *error)
{
    struct stat status;
    if (fstat(capture->file, &status) == 0 && S_ISREG(status.st_mode)) {
        capture->size = status.st_size;
        return true;
    }
    if (isatty(capture->file))
        return sf_fail(error, "%s is a terminal, not a capture", capture->name);
    capture->start = 0;
    capture->pipe = capture->file;
    capture->file = sf_scratch_open(error);
    return capture->file >= 0;
}

/* Owns `fd`, even if it fails. */
static struct sf_capture *create(int fd, off_t start, const char *name, struct sf_error *error)
{
    struct sf_capture *capture = calloc(1, sizeof(*capture));
    if (!capture) {
        close(fd);
        sf_error_set(error, "out of memory");
        return NULL;
    }
    capture->file = fd;
    capture->pipe = -1;
    capture->start = start;
    capture->name = strdup(name);
    if ((capture->name || sf_fail_memory(error)) && make_seekable(capture, error) &&
        sf_capture_rewind(capture, error))
        return capture;
    sf_capture_close(capture);
    return NULL;
}

struct sf_capture *sf_capture_open(const char *path, struct sf_error *error)
{
    const char *name;
    int fd = sf_open_to_read(path, &name, error);
    return fd < 0 ? NULL : create(fd, lseek(fd, 0, SEEK_CUR), name, error);
}

struct sf_capture *sf_capture_from_fd(int fd, const char *name, struct sf_error *error)
{
    int own = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    if (own >= 0)
        return create(own, 0, name, error);
    sf_error_set(error, "%s: %s", name, strerror(errno));
    return NULL;
}

static int read_with_libpcap(struct sf_capture *capture, struct sf_frame *frame,
                             struct sf_error *error)
{
    struct pcap_pkthdr *header;
    const uint8_t *data;
    int status = capture->pcap ? pcap_next_ex(capture->pcap, &header, &data) : PCAP_ERROR_BREAK;
    if (status == PCAP_ERROR_BREAK)
        return 0;
    if (status != 1) {
        explain(capture, pcap_geterr(capture->pcap), error);
        return -1;
    }

    /* pcap's seconds are unsigned, but some releases of libpcap make those after 2038 negative. */
    uint64_t seconds =
        header->ts.tv_sec < 0 ? (uint32_t)header->ts.tv_sec : (uint64_t)header->ts.tv_sec;
    *frame = (struct sf_frame){
        .data = data,
        .captured = MIN(header->caplen, SF_MAX_FRAME),
        .length = MAX(header->len, header->caplen),
        .time_ns = seconds * 1000000000 + (uint32_t)header->ts.tv_usec,
    };
    return 1;
}

/* Passes over the records that are not for replaying, which keep their numbers. */
static int read_frame(struct sf_capture *capture, struct sf_frame *frame, struct sf_record *record,
                      struct sf_error *error)
{
    *record = capture->pcap_record;
    for (;;) {
        int status = capture->pcapng ? sf_pcapng_read(capture->pcapng, frame, record, error)
                                     : read_with_libpcap(capture, frame, error);
        if (status <= 0)
            return status;
        capture->origin.number++;
        if (record->port && record->is_outbound)
            capture->origin.outbound++;
        else if (record->link)
            return 1;
    }
}

int sf_capture_read(struct sf_capture *capture, struct sf_frame *frame, struct sf_error *error)
{
    struct sf_frame_origin *origin = &capture->origin;
    struct sf_record record;
    int status = read_frame(capture, frame, &record, error);
    if (status < 0)
        sf_error_locate(error, "%s: packet %" PRIu64, capture->name, origin->number + 1);
    if (status == 0 && origin->outbound > 0 && !capture->gave_a_frame) {
        sf_error_set(error,
                     "%s: every packet was captured as it left the router; capture the port that "
                     "they come in by, or `any`",
                     capture->name);
        return -1;
    }
    if (status <= 0)
        return status;

    capture->gave_a_frame = true;
    origin->port = record.port;
    sf_link_strip_fcs(frame, record.fcs_size);
    sf_link_to_ethernet(record.link, frame, capture->converted);
    sf_restore_offloaded_length(frame, capture->converted);
    if (capture->decapsulates) {
        origin->removed = sf_decapsulate(frame, capture->converted);
        sf_restore_offloaded_length(frame, capture->converted);
    }
    return 1;
}

void sf_capture_decapsulate(struct sf_capture *capture)
{
    capture->decapsulates = true;
}

const struct sf_frame_origin *sf_capture_origin(const struct sf_capture *capture)
{
    return &capture->origin;
}

double sf_capture_progress(const struct sf_capture *capture)
{
    if (capture->pipe >= 0)
        return 0;
    if (capture->offset >= capture->size)
        return 1;
    return (double)(capture->offset - capture->start) / (double)(capture->size - capture->start);
}

const char *sf_capture_name(const struct sf_capture *capture)
{
    return capture->name;
}

void sf_capture_close(struct sf_capture *capture)
{
    if (!capture)
        return;
    stop_reading(capture);
    if (capture->file >= 0)
        close(capture->file);
    if (capture->pipe >= 0)
        close(capture->pipe);
    free(capture->name);
    free(capture);
}
