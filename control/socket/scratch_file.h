/* The temporary files that hold uploads and long replies. */
#ifndef SF_CONTROL_SOCKET_SCRATCH_FILE_H
#define SF_CONTROL_SOCKET_SCRATCH_FILE_H

#include "control/jobs/writer.h"

/* NULL without memory. */
struct sf_writer *sf_scratch_file_open(struct sf_work_queue *queue);

/* As sf_writer_flush. `file` may be NULL, which fails. `content` is for the error: "the upload". */
enum sf_progress sf_scratch_file_flush(struct sf_writer *file, const char *content,
                                       struct sf_error *error);

#endif
