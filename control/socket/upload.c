#include "control/socket/upload.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define MOST_ATTACHMENTS SF_VRF_COUNT

struct sf_named_upload {
    struct sf_writer *file;
    struct sf_attachment attachment;
};

void sf_upload_begin(struct sf_upload *upload, uint64_t size, const char *name,
                     struct sf_work_queue *queue)
{
    upload->left = size;
    if (!name) {
        sf_writer_close(upload->unnamed);
        upload->unnamed = NULL;
    } else if (upload->attachment_count < MOST_ATTACHMENTS &&
               (upload->named = malloc(sizeof(*upload->named) + strlen(name) + 1))) {
        memcpy(upload->named->attachment.name, name, strlen(name) + 1);
    }
    upload->file = !name || upload->named ? sf_scratch_file_open(queue) : NULL;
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

static void keep(struct sf_upload *upload)
{
    struct sf_named_upload *named = upload->named;
    if (named) {
        named->file = upload->file;
        named->attachment.fd = sf_writer_fd(upload->file);
        named->attachment.next = upload->attachments;
        upload->attachments = &named->attachment;
        upload->attachment_count++;
    } else {
        upload->unnamed = upload->file;
    }
    upload->file = NULL;
    upload->named = NULL;
}

enum sf_progress sf_upload_progress(struct sf_upload *upload, struct sf_error *error)
{
    if (upload->left > 0)
        return upload->file && sf_writer_is_behind(upload->file) ? SF_WAITING : SF_WORKING;
    enum sf_progress progress = sf_scratch_file_flush(upload->file, "the upload", error);
    if (progress == SF_DONE)
        keep(upload);
    if (progress == SF_FAILED && upload->attachment_count == MOST_ATTACHMENTS)
        sf_error_set_as(error, SF_OVER_LIMIT, "more than %d files with names", MOST_ATTACHMENTS);
    if (progress == SF_FAILED)
        sf_upload_drop(upload);
    return progress;
}

int sf_upload_fd(const struct sf_upload *upload)
{
    return upload->unnamed ? sf_writer_fd(upload->unnamed) : -1;
}

void sf_upload_drop(struct sf_upload *upload)
{
    for (struct sf_attachment *file = upload->attachments, *next; file; file = next) {
        struct sf_named_upload *named = container_of(file, struct sf_named_upload, attachment);
        next = file->next;
        sf_writer_close(named->file);
        free(named);
    }
    sf_writer_close(upload->file);
    sf_writer_close(upload->unnamed);
    free(upload->named);
    *upload = (struct sf_upload){};
}
