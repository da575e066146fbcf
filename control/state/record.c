#include "control/state/record.h"

#include <errno.h>
#include <string.h>
#include <zlib.h>

size_t sf_record_seal(char *record, size_t length, uint32_t *checksum)
{
    *checksum = crc32(*checksum, (const Bytef *)record, length);
    record[length++] = '\t';
    for (int shift = 28; shift >= 0; shift -= 4)
        record[length++] = "0123456789abcdef"[*checksum >> shift & 0xf];
    record[length++] = '\n';
    return length;
}

struct line {
    size_t length; /* which may be more than was kept */
    unsigned tabs;
    char text[SF_MAX_RECORD];
};

static bool read_line(FILE *file, struct line *line)
{
    line->length = line->tabs = 0;
    for (int c = 0; c != '\n' && (c = getc_unlocked(file)) != EOF; line->length++) {
        if (line->length < sizeof(line->text))
            line->text[line->length] = (char)c;
        line->tabs += c == '\t';
    }
    return line->length > 0;
}

/* If the record is sound, leaves just its command in `text`. */
static bool open_record(struct line *line, uint32_t *checksum)
{
    if (line->length < SF_RECORD_TRAILER_SIZE || line->length > sizeof(line->text))
        return false;
    size_t length = line->length - SF_RECORD_TRAILER_SIZE;
    char trailer[SF_RECORD_TRAILER_SIZE];
    memcpy(trailer, line->text + length, sizeof(trailer));
    uint32_t sum = *checksum;
    sf_record_seal(line->text, length, &sum);
    if (memcmp(trailer, line->text + length, sizeof(trailer)) != 0)
        return false;
    line->text[length] = '\0';
    *checksum = sum;
    return true;
}

static bool check_header(FILE *file, const char *name, bool *is_format1, struct sf_error *error)
{
    char header[sizeof(SF_STATE_HEADER)] = "";
    if (!fgets(header, sizeof(header), file) && ferror(file))
        return sf_fail(error, "cannot read %s: %s", name, strerror(errno));
    if (strncmp(header, SF_STATE_NAME, strlen(SF_STATE_NAME)) != 0)
        return sf_fail(error, "%s is damaged, or is not Sunflower's saved state", name);
    *is_format1 = strcmp(header, SF_FORMAT1_HEADER) == 0;
    return *is_format1 || strcmp(header, SF_STATE_HEADER) == 0 ||
           sf_fail(error, "%s has a format version that this release does not know", name);
}

bool sf_records_read(FILE *file, const char *name, off_t limit, sf_record_visitor *visit,
                     void *context, struct sf_record_position *end, struct sf_error *error)
{
    *end = (struct sf_record_position){.size = strlen(SF_STATE_HEADER)};
    if (!check_header(file, name, &end->is_format1, error))
        return false;

    struct line line;
    for (unsigned long number = 2; end->size != limit && read_line(file, &line); number++) {
        if (!open_record(&line, &end->checksum)) {
            /* Two tabs are two records, run together. */
            end->torn = end->snapshot_size > 0 && line.tabs <= 1 && getc_unlocked(file) == EOF;
            if (!end->torn)
                return sf_fail(error, "%s:%lu: the record is damaged", name, number);
            break;
        }
        end->size += (off_t)line.length;
        end->records++;
        if (end->snapshot_size == 0 && strcmp(line.text, SF_END_OF_SNAPSHOT) == 0) {
            end->snapshot_size = end->size;
            end->snapshot_records = end->records;
        } else if (!visit(context, number, line.text, error)) {
            return sf_fail_at(error, "%s:%lu", name, number);
        }
    }
    if (ferror(file))
        return sf_fail(error, "cannot read %s: %s", name, strerror(errno));
    return end->snapshot_size > 0 || sf_fail(error, "%s is damaged: its end is missing", name);
}

bool sf_texts_next(struct sf_texts *texts)
{
    if (!texts->rest || texts->rest_size == 0)
        return false;
    texts->text = texts->rest;
    texts->length = (const char *)memchr(texts->text, '\n', texts->rest_size) - texts->text;
    texts->rest += texts->length + 1;
    texts->rest_size -= texts->length + 1;
    return true;
}
