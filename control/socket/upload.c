#include "control/socket/upload.h"

#include <errno.h>
#include <unistd.h>

void sf_upload_begin(struct sf_upload *upload, uint64_t size, struct sf_work_queue *queue)
{
    sf_upload_drop(upload);
    *upload = (struct sf_upload){size, sf_scratch_file_open(queue)};
}

static int rewind_file(int *fd, void *context)
{
    (void)context;
    return lseek(*fd, 0, SEEK_SET) == 0 ? 0 : errno;
}

size_t sf_upload_take(struct sf_upload *upload, const char *bytes, size_t size)
{
    size = size < upload->left ? size : upload->left;
    upload->left -= size;
    if (upload->file && sf_writer_write(upload->file, bytes, size) && upload->left == 0)
        sf_writer_call(upload->file, rewind_file, NULL);
    return size;
}

enum sf_progress sf_upload_progress(struct sf_upload *upload, struct sf_error *error)
{
    if (upload->left > 0)
        return upload->file && sf_writer_is_behind(upload->file) ? SF_WAITING : SF_WORKING;
    enum sf_progress progress = sf_scratch_file_flush(upload->file, "the upload", error);
    if (progress == SF_FAILED)
        sf_upload_drop(upload);
    return progress;
}

int sf_upload_fd(const struct sf_upload *upload)
{
    return upload->file ? sf_writer_fd(upload->file) : -1;
}

void sf_upload_drop(struct sf_upload *upload)
{
    sf_writer_close(upload->file);
    upload->file = NULL;
}
