/* The files of the saved state: a header line, then one record a line. saved.h says what they mean.
 *
 *     sunflower state 2
 *     TEXT<TAB>CHECKSUM
 *
 * The checksum is the CRC-32 of every text so far, as eight hex digits, so that a record that is
 * lost, repeated or moved shows too. A file starts as a snapshot, ended by the record
 * SF_END_OF_SNAPSHOT and put in place whole. Changes are then appended, and only the last of those
 * can be torn. */
#ifndef SF_CONTROL_STATE_RECORD_H
#define SF_CONTROL_STATE_RECORD_H

#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#include "control/syntax/syntax.h"

#define SF_STATE_NAME "sunflower state "
#define SF_STATE_HEADER SF_STATE_NAME "2\n"
#define SF_FORMAT1_HEADER SF_STATE_NAME "1\n"
#define SF_END_OF_SNAPSHOT "# end of snapshot"
#define SF_RECORD_TRAILER_SIZE 10
#define SF_MAX_RECORD (SF_MAX_COMMAND + SF_RECORD_TRAILER_SIZE)

/* Turns the command of `length` bytes at `record` into a record. Returns the new length. */
size_t sf_record_seal(char *record, size_t length, uint32_t *checksum);

/* Commands in memory, each ended by a newline. Starts with only the first two. */
struct sf_texts {
    const char *rest;
    size_t rest_size;
    const char *text; /* the one taken last, which no NUL ends */
    size_t length;
};

/* False when none is left. */
bool sf_texts_next(struct sf_texts *texts);

/* Where a file's sound records end. */
struct sf_record_position {
    off_t snapshot_size;
    off_t size;
    uint32_t checksum;
    size_t snapshot_records, records;
    bool is_format1;
    bool torn; /* something follows them */
};

typedef bool sf_record_visitor(void *context, unsigned long line, char *command,
                               struct sf_error *error);

/* Checks every record in the first `limit` bytes, or with 0 in all, and hands `visit` each text,
 * which it may write to. `end` is kept up to date meanwhile. */
bool sf_records_read(FILE *file, const char *name, off_t limit, sf_record_visitor *visit,
                     void *context, struct sf_record_position *end, struct sf_error *error);

#endif
