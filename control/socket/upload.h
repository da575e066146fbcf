/* The files that a client sends, kept in scratch files for its next command. */
#ifndef SF_CONTROL_SOCKET_UPLOAD_H
#define SF_CONTROL_SOCKET_UPLOAD_H

#include <stdint.h>

#include "control/commands/request.h"
#include "control/socket/scratch_file.h"

/* Starts as zeros. */
struct sf_upload {
    uint64_t left;          /* bytes still to come */
    struct sf_writer *file; /* that they go to; NULL if there is no upload, or it has failed */
    struct sf_named_upload *named; /* if that file has a name */

    struct sf_writer *unnamed;
    struct sf_attachment *attachments;
    unsigned attachment_count;
};

/* With no `name`, it replaces an earlier such file. A failure shows after the last byte, so that
 * the next line is found. */
void sf_upload_begin(struct sf_upload *upload, uint64_t size, const char *name,
                     struct sf_work_queue *queue);

/* Returns how many of the bytes belong to the file. */
size_t sf_upload_take(struct sf_upload *upload, const char *bytes, size_t size);

/* SF_WORKING if it is ready for more bytes, and SF_DONE once all are in the file. */
enum sf_progress sf_upload_progress(struct sf_upload *upload, struct sf_error *error);

/* The finished upload that has no name, to be read from its start; or -1. */
int sf_upload_fd(const struct sf_upload *upload);

/* Drops all the files. */
void sf_upload_drop(struct sf_upload *upload);

#endif
