/* Decompressors. libarchive serves all but gzip, whose checksum it does not verify: a damaged
 * file would pass for a good one. */
#include "control/input/decompress.h"

#include <archive.h>
#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#include "control/input/source.h"

struct gzip {
    z_stream stream;
    bool between_members;
};

static ssize_t gzip_read(void *state, struct sf_input *below, uint8_t *out, size_t size,
                         struct sf_error *error)
{
    struct gzip *gzip = state;
    z_stream *stream = &gzip->stream;
    stream->next_out = out;
    stream->avail_out = (uInt)size;
    while (stream->avail_out == size) {
        ssize_t held = sf_input_peek(below, 1, &stream->next_in, error);
        if (held < 0 || (held == 0 && gzip->between_members))
            return held;

        stream->avail_in = (uInt)held;
        int status = inflate(stream, Z_NO_FLUSH);
        sf_input_skip(below, (size_t)held - stream->avail_in);
        gzip->between_members = status == Z_STREAM_END;
        if (gzip->between_members) {
            inflateReset(stream);
        } else if (status != Z_OK) {
            if (status == Z_BUF_ERROR)
                sf_error_set(error, "the gzip data is cut short");
            else if (status == Z_MEM_ERROR)
                sf_error_set(error, "out of memory");
            else
                sf_error_set(error, "the gzip data is damaged (%s)",
                             stream->msg ? stream->msg : zError(status));
            return -1;
        }
    }
    return (ssize_t)(size - stream->avail_out);
}

static void gzip_close(void *state)
{
    inflateEnd(&((struct gzip *)state)->stream);
    free(state);
}

static bool stack_gzip(struct sf_input *input, struct sf_error *error)
{
    enum {
        EXPECT_GZIP_HEADER = 16
    };
    struct gzip *gzip = calloc(1, sizeof(*gzip));
    if (!gzip || inflateInit2(&gzip->stream, MAX_WBITS + EXPECT_GZIP_HEADER) != Z_OK) {
        free(gzip);
        return sf_fail_memory(error);
    }
    return sf_input_stack(input, (struct sf_byte_source){gzip_read, gzip_close, gzip}, error);
}

struct format {
    const char *name;
    const char *magic;
    size_t magic_size;
    int (*enable)(struct archive *archive);
};

struct unpacker {
    const struct format *format;
    struct archive *archive;
    struct sf_input *below; /* NULL until the first read */
    struct sf_error *error;
    bool below_failed;
    int64_t fed;
};

static la_ssize_t feed(struct archive *archive, void *state, const void **block)
{
    (void)archive;
    struct unpacker *unpacker = state;
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(unpacker->below, 1, &bytes, unpacker->error);
    if (held < 0) {
        unpacker->below_failed = true;
        return -1;
    }
    sf_input_skip(unpacker->below, (size_t)held);
    unpacker->fed += held;
    *block = bytes;
    return held;
}

static ssize_t unpack(struct unpacker *unpacker, struct sf_input *below, uint8_t *out, size_t size)
{
    struct archive *archive = unpacker->archive;
    if (!unpacker->below) {
        unpacker->below = below;
        struct archive_entry *entry;
        if (archive_read_open(archive, unpacker, NULL, feed, NULL) != ARCHIVE_OK ||
            archive_filter_code(archive, 0) == ARCHIVE_FILTER_NONE)
            return -1;
        int status = archive_read_next_header(archive, &entry);
        if (status != ARCHIVE_OK)
            return status == ARCHIVE_EOF ? 0 : -1;
    }
    return archive_read_data(archive, out, size);
}

static ssize_t unpacker_read(void *state, struct sf_input *below, uint8_t *out, size_t size,
                             struct sf_error *error)
{
    struct unpacker *unpacker = state;
    unpacker->error = error;
    ssize_t got = unpack(unpacker, below, out, size);

    /* libarchive stops quietly at bytes that do not start another stream. */
    bool bytes_left = got == 0 && archive_filter_bytes(unpacker->archive, -1) < unpacker->fed;
    if (got >= 0 && !bytes_left)
        return got;
    if (!unpacker->below_failed)
        sf_error_set(error, "the %s data is cut short or damaged", unpacker->format->name);
    return -1;
}

static void unpacker_close(void *state)
{
    archive_read_free(((struct unpacker *)state)->archive);
    free(state);
}

static bool stack_unpacker(struct sf_input *input, const struct format *format,
                           struct sf_error *error)
{
    struct unpacker *unpacker = malloc(sizeof(*unpacker));
    if (!unpacker)
        return sf_fail_memory(error);
    *unpacker = (struct unpacker){format, .archive = archive_read_new()};

    /* Anything but ARCHIVE_OK from `enable` means that libarchive would run another program. */
    if (!unpacker->archive || format->enable(unpacker->archive) != ARCHIVE_OK ||
        archive_read_support_format_raw(unpacker->archive) != ARCHIVE_OK ||
        archive_read_support_format_empty(unpacker->archive) != ARCHIVE_OK) {
        unpacker_close(unpacker);
        return sf_fail(error, "libarchive cannot start its %s decoder", format->name);
    }
    return sf_input_stack(input, (struct sf_byte_source){unpacker_read, unpacker_close, unpacker},
                          error);
}

bool sf_input_decompress(struct sf_input *input, struct sf_error *error)
{
    static const struct format formats[] = {
        {"gzip", "\x1f\x8b", 2, NULL},
        {"bzip2", "BZh", 3, archive_read_support_filter_bzip2},
        {"xz", "\3757zXZ", 5, archive_read_support_filter_xz},
        {"zstd", "\x28\xb5\x2f\xfd", 4, archive_read_support_filter_zstd},
        {"zstd", "?\x2a\x4d\x18", 4, archive_read_support_filter_zstd}, /* as pzstd starts */
        {"lz4", "\x04\x22\x4d\x18", 4, NULL},
        {"zip", "PK\3\4", 4, NULL},
    };
    for (size_t i = 0; i < sizeof(formats) / sizeof(formats[0]); i++) {
        const struct format *format = &formats[i];
        int found = sf_input_starts_with(input, format->magic, format->magic_size, error);
        if (found < 0)
            return false;
        if (!found)
            continue;
        if (format->enable)
            return stack_unpacker(input, format, error);
        if (strcmp(format->name, "gzip") == 0)
            return stack_gzip(input, error);
        return sf_fail(error, "this is %s data: unpack it first (save a spreadsheet as CSV)",
                       format->name);
    }
    return true;
}
