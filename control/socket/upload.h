/* A file that a client sends, kept in a scratch file for its next command. */
#ifndef SF_CONTROL_SOCKET_UPLOAD_H
#define SF_CONTROL_SOCKET_UPLOAD_H

#include <stdint.h>

#include "control/socket/scratch_file.h"

/* Starts as zeros. */
struct sf_upload {
    uint64_t left;          /* bytes still to come */
    struct sf_writer *file; /* NULL if there is no upload, or it has failed */
};

/* Drops an earlier upload. A failure shows after the last byte, so that the next line is found. */
void sf_upload_begin(struct sf_upload *upload, uint64_t size, struct sf_work_queue *queue);

/* Returns how many of the bytes belong to the file. */
size_t sf_upload_take(struct sf_upload *upload, const char *bytes, size_t size);

/* SF_WORKING if it is ready for more bytes, and SF_DONE once all are in the file. */
enum sf_progress sf_upload_progress(struct sf_upload *upload, struct sf_error *error);

/* A finished upload, to be read from its start; or -1. */
int sf_upload_fd(const struct sf_upload *upload);

void sf_upload_drop(struct sf_upload *upload);

#endif
