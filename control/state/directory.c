#include "control/state/directory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "control/base/files.h"

bool sf_directory_take(struct sf_directory *directory, const char *path, struct sf_error *error)
{
    directory->fd = -1;
    directory->path = path;
    if (!sf_make_directory(path, 0750, error))
        return false;
    directory->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory->fd < 0)
        return sf_fail(error, "cannot open %s: %s", path, strerror(errno));
    if (flock(directory->fd, LOCK_EX | LOCK_NB) != 0)
        return sf_fail(error, "%s: %s", path,
                       errno == EWOULDBLOCK ? "another daemon is using this state directory"
                                            : strerror(errno));
    /* The directory may be new, and is no use unless its own name is on the disk. */
    int parent = openat(directory->fd, "..", O_RDONLY | O_CLOEXEC);
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
    return true;
}

void sf_directory_leave(struct sf_directory *directory)
{
    if (directory->fd >= 0)
        close(directory->fd);
}

struct sf_batch_name sf_batch_name(unsigned number)
{
    struct sf_batch_name name;
    snprintf(name.text, sizeof(name.text), SF_BATCH_FILE, number);
    return name;
}

unsigned sf_directory_sweep(const struct sf_directory *directory, unsigned oldest_kept)
{
    unsigned kept = 0;
    DIR *listing = opendir(directory->path);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        const char *dot = strchr(entry->d_name, '.');
        unsigned number = dot ? strtoul(dot + 1, NULL, 10) : 0;
        if (strcmp(entry->d_name, sf_batch_name(number).text) == 0)
            kept += number >= oldest_kept || unlinkat(directory->fd, entry->d_name, 0) != 0;
    }
    if (listing)
        closedir(listing);
    return kept;
}

bool sf_fail_to_save(const struct sf_directory *directory, int cause, struct sf_error *error)
{
    return sf_fail_as(error, SF_NOT_SAVED, "cannot write %s/" SF_JOURNAL ": %s", directory->path,
                      strerror(cause));
}
