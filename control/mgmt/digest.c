#include "control/mgmt/digest.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <zlib.h>

#include "control/syntax/route_loads.h"
#include "tables/random.h"

/* Opening a pipe would use up what its writer has to say. */
static int open_regular(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) ? open(path, O_RDONLY | O_CLOEXEC)
                                                               : -1;
}

static bool add_file(void *context, const char *, const char *path, struct sf_error *)
{
    uint64_t *digest = context;
    unsigned char bytes[65536];
    ssize_t size = -1;
    int fd = open_regular(path);
    while (fd >= 0 && (size = read(fd, bytes, sizeof(bytes))) > 0)
        *digest = sf_mix(*digest + (crc32(0, bytes, size) << 32 | adler32(size, bytes, size)));
    if (fd >= 0)
        close(fd);
    return size == 0;
}

uint64_t sf_config_digest(const char *path)
{
    struct sf_error error;
    uint64_t digest = 0;
    int fd = path && strcmp(path, "-") != 0 ? open_regular(path) : -1;
    if (fd < 0)
        return 0;
    bool is_whole = add_file(&digest, NULL, path, &error) &&
                    sf_for_each_route_file(fd, path, add_file, &digest, &error);
    close(fd);
    return is_whole ? digest : 0;
}
