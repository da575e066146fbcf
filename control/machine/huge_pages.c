#include "control/machine/huge_pages.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "control/machine/sysfs.h"

#define MOST_MOUNTS 16
#define SIZES "/sys/kernel/mm/hugepages/hugepages-*kB"

struct mounts {
    unsigned count;
    struct {
        char path[256];
        unsigned long page_kib;
    } each[MOST_MOUNTS];
};

static struct mounts find_mounts(void)
{
    struct mounts mounts = {0};
    FILE *table = setmntent("/proc/mounts", "re");
    struct mntent entry;
    char strings[PATH_MAX];
    while (table && mounts.count < MOST_MOUNTS &&
           getmntent_r(table, &entry, strings, sizeof(strings))) {
        struct statfs system;
        if (strcmp(entry.mnt_type, "hugetlbfs") != 0 || statfs(entry.mnt_dir, &system) != 0)
            continue;
        snprintf(mounts.each[mounts.count].path, sizeof(mounts.each->path), "%s", entry.mnt_dir);
        mounts.each[mounts.count++].page_kib = system.f_bsize / 1024;
    }
    if (table)
        endmntent(table);
    return mounts;
}

static glob_t find_files(const char *directory, const char *prefix)
{
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof(pattern), "%s/%smap_*", directory, prefix);
    glob_t files = {0};
    glob(pattern, GLOB_NOSORT, NULL, &files);
    return files;
}

/* DPDK holds a lock on each file for as long as it uses the pages. */
static bool is_abandoned(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool unlocked = flock(fd, LOCK_EX | LOCK_NB) == 0;
    close(fd);
    return unlocked;
}

static unsigned long kib_in_files(const char *directory, const char *prefix, bool abandoned)
{
    unsigned long kib = 0;
    glob_t files = find_files(directory, prefix);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        struct stat status;
        if (is_abandoned(files.gl_pathv[i]) == abandoned && stat(files.gl_pathv[i], &status) == 0)
            kib += status.st_blocks / 2;
    }
    globfree(&files);
    return kib;
}

static unsigned long page_kib_of(const char *size_directory)
{
    return strtoul(strrchr(size_directory, '-') + 1, NULL, 10);
}

static void add_size(struct sf_huge_pages *pages, const char *size, const struct mounts *mounts)
{
    long unused = sf_sysfs_number(0, "%s/free_hugepages", size) -
                  sf_sysfs_number(0, "%s/resv_hugepages", size);
    unsigned long kib = unused > 0 ? unused * page_kib_of(size) : 0;

    /* The EAL uses the first mount of each size. */
    unsigned first = 0;
    while (first < mounts->count && mounts->each[first].page_kib != page_kib_of(size))
        first++;
    if (first < mounts->count) {
        const char *directory = mounts->each[first].path;
        kib += kib_in_files(directory, "*", true);
        pages->in_router_mib += kib_in_files(directory, "sunflower", false) / 1024;
        if (access(directory, W_OK) == 0)
            pages->mounted_mib += kib / 1024;
    }
    pages->available_mib += kib / 1024;
}

struct sf_huge_pages sf_huge_pages_survey(void)
{
    struct sf_huge_pages pages = {0};
    struct mounts mounts = find_mounts();
    glob_t sizes = {0};
    glob(SIZES, 0, NULL, &sizes);
    for (size_t i = 0; i < sizes.gl_pathc; i++)
        add_size(&pages, sizes.gl_pathv[i], &mounts);
    globfree(&sizes);
    return pages;
}

long sf_huge_pages_mib_on_node(int node)
{
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof(pattern), "/sys/devices/system/node/node%d/hugepages/hugepages-*kB",
             node);
    glob_t sizes = {0};
    long mib = glob(pattern, 0, NULL, &sizes) == 0 ? 0 : -1;
    for (size_t i = 0; i < sizes.gl_pathc; i++) {
        const char *size = sizes.gl_pathv[i];
        mib += sf_sysfs_number(0, "%s/nr_hugepages", size) * page_kib_of(size) / 1024;
    }
    globfree(&sizes);
    return mib;
}

void sf_huge_pages_clear(const char *file_prefix)
{
    struct mounts mounts = find_mounts();
    for (unsigned i = 0; i < mounts.count; i++) {
        glob_t files = find_files(mounts.each[i].path, file_prefix);
        for (size_t file = 0; file < files.gl_pathc; file++)
            if (is_abandoned(files.gl_pathv[file]))
                unlink(files.gl_pathv[file]);
        globfree(&files);
    }
}
