#include "control/base/files.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>

bool sf_make_directory(const char *path, mode_t mode, struct sf_error *error)
{
    char parent[PATH_MAX];
    for (size_t i = 1; i + 1 < strnlen(path, sizeof(parent)); i++) {
        if (path[i] == '/') {
            snprintf(parent, sizeof(parent), "%.*s", (int)i, path);
            mkdir(parent, 0777); /* if this matters, the last one fails too */
        }
    }
    struct stat status;
    if (mkdir(path, mode) == 0)
        return true;
    if (errno != EEXIST)
        return sf_fail(error, "cannot make the directory %s: %s", path, strerror(errno));
    return (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) ||
           sf_fail(error, "%s is there already, and is not a directory", path);
}

bool sf_finish_writing(FILE *file, const char *name, struct sf_error *error)
{
    bool whole = fflush(file) == 0 && !ferror(file);
    int cause = errno;
    if (file != stdout && fclose(file) != 0 && whole) {
        whole = false;
        cause = errno;
    }
    return whole || sf_fail(error, "cannot write %s: %s", name, strerror(cause));
}

void sf_allow_many_files(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}
