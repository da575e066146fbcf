#include "control/eal/prefault.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define PAGE_SIZE 4096UL
#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23 /* Linux 5.14 */
#endif

/* A user with a limit on locked memory needs it for vfio. */
static bool may_lock(void)
{
    struct rlimit limit;
    return geteuid() == 0 ||
           (getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY);
}

/* The bytes between a sanitiser's globals are read too, hence the attribute. */
__attribute__((no_sanitize("address"))) static void touch(const struct dl_phdr_info *object)
{
    for (unsigned i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD)
            continue;
        uintptr_t start = object->dlpi_addr + segment->p_vaddr, end = start + segment->p_memsz;
        /* A page that was only read faults again when written. Some are read-only by now. */
        for (uintptr_t page = start & ~(PAGE_SIZE - 1); page < end; page += PAGE_SIZE)
            if (!(segment->p_flags & PF_W) || madvise((void *)page, 1, MADV_POPULATE_WRITE) != 0)
                (void)*(const volatile char *)page;
        /* Or code that is seldom run, such as a flood's, is dropped when memory is short. */
        if (may_lock())
            (void)mlock((const void *)start, end - start);
    }
}

static int touch_if_ours(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size, (void)context;
    const char *name = object->dlpi_name;
    if (!*name || strstr(name, "/librte_") || strstr(name, "/libc.so"))
        touch(object);
    return 0;
}

void sf_prefault_program(void)
{
    dl_iterate_phdr(touch_if_ours, NULL);
}

static bool names_library(const struct link_map *driver, const char *path)
{
    const char *strings = NULL;
    for (const ElfW(Dyn) *entry = driver->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_STRTAB)
            strings = (const char *)entry->d_un.d_ptr;
    for (const ElfW(Dyn) *entry = driver->l_ld; strings && entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag != DT_NEEDED)
            continue;
        const char *needed = strings + entry->d_un.d_val; /* a file's name may go on, as in .0 */
        if (strncmp(basename(path), needed, strlen(needed)) == 0)
            return true;
    }
    return false;
}

static int touch_if_drivers(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct link_map *driver = context;
    if (object->dlpi_addr == driver->l_addr || names_library(driver, object->dlpi_name))
        touch(object);
    return 0;
}

void sf_prefault_driver(const void *function)
{
    Dl_info symbol;
    void *driver;
    if (dladdr1(function, &symbol, &driver, RTLD_DL_LINKMAP))
        dl_iterate_phdr(touch_if_drivers, driver);
}
