#include "control/router/identity.h"

#include <stdio.h>
#include <sys/stat.h>

#include "tables/random.h"

static uint64_t hash_text(uint64_t hash, const char *text)
{
    do
        hash = sf_mix(hash + (uint8_t)*text);
    while (*text++);
    return hash;
}

/* Several, since machines that are cloned from one image may share any one of them. */
static uint64_t hash_machine(void)
{
    static const char *const paths[] = {"/etc/machine-id", "/etc/hostname",
                                        "/sys/class/dmi/id/product_uuid"};
    uint64_t hash = 0;
    for (size_t i = 0; i < RTE_DIM(paths); i++) {
        char line[256];
        FILE *file = fopen(paths[i], "re");
        if (!file)
            continue;
        if (fgets(line, sizeof(line), file))
            hash = hash_text(hash, line);
        fclose(file);
    }
    return hash;
}

struct sf_identity sf_identity_read(void)
{
    struct stat status;
    return (struct sf_identity){hash_machine(),
                                stat("/proc/self/ns/net", &status) == 0 ? status.st_ino : 0};
}

uint64_t sf_port_identity(struct sf_identity identity, const struct sf_port_request *request)
{
    uint64_t hash = hash_text(hash_text(identity.machine, request->name), request->device);
    if (request->has_mac)
        hash = sf_mix(hash + sf_mac_bits(request->mac));
    if (strncmp(request->device, "net_", 4) == 0) /* each namespace may have an eth0 */
        hash = sf_mix(hash + identity.network_namespace);
    return hash;
}
