#include "control/socket/scratch_file.h"

#include <errno.h>
#include <string.h>

#include "control/base/scratch.h"

static int open_scratch(int *fd, void *context)
{
    (void)context;
    struct sf_error ignored;
    *fd = sf_scratch_open(&ignored);
    return *fd < 0 ? errno : 0;
}

struct sf_writer *sf_scratch_file_open(struct sf_work_queue *queue)
{
    return sf_writer_open(queue, open_scratch, NULL);
}

enum sf_progress sf_scratch_file_flush(struct sf_writer *file, const char *content,
                                       struct sf_error *error)
{
    if (!file)
        return sf_done_if(sf_fail_memory(error));
    enum sf_progress progress = sf_writer_flush(file);
    if (progress == SF_FAILED && sf_writer_fd(file) < 0)
        sf_scratch_explain(errno, error);
    else if (progress == SF_FAILED)
        sf_error_set(error, "cannot keep %s in a temporary file: %s", content, strerror(errno));
    return progress;
}
