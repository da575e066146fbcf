#include "control/socket/upload.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "control/base/scratch.h"

void sf_upload_begin(struct sf_upload *upload, uint64_t size, const struct sf_jobs *jobs)
{
    sf_upload_drop(upload);
    upload->left = size;
    int fd = sf_scratch_open(&upload->error);
    if (fd >= 0)
        upload->scribe = sf_scribe_start(fd, jobs, &upload->error);
}

static void fail(struct sf_upload *upload, int cause)
{
    sf_error_set(&upload->error, "cannot keep the upload in a temporary file: %s", strerror(cause));
    sf_upload_drop(upload);
}

size_t sf_upload_take(struct sf_upload *upload, const char *bytes, size_t size)
{
    size = size < upload->left ? size : upload->left;
    upload->left -= size;
    if (upload->scribe && !sf_scribe_write(upload->scribe, bytes, size))
        fail(upload, ENOMEM);
    return size;
}

enum sf_progress sf_upload_progress(struct sf_upload *upload, struct sf_error *error)
{
    if (upload->left > 0)
        return upload->scribe && sf_scribe_is_behind(upload->scribe) ? SF_WAITING : SF_WORKING;
    enum sf_progress progress = upload->scribe ? sf_scribe_progress(upload->scribe) : SF_FAILED;
    if (progress == SF_DONE)
        lseek(sf_scribe_fd(upload->scribe), 0, SEEK_SET);
    if (progress == SF_FAILED && upload->scribe)
        fail(upload, errno);
    if (progress == SF_FAILED)
        *error = upload->error;
    return progress;
}

int sf_upload_fd(const struct sf_upload *upload)
{
    return upload->scribe ? sf_scribe_fd(upload->scribe) : -1;
}

void sf_upload_drop(struct sf_upload *upload)
{
    sf_scribe_close(upload->scribe);
    upload->scribe = NULL;
}
