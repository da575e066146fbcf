#include "control/router/salt.h"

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

static uint64_t network_namespace(void)
{
    struct stat status;
    return stat("/proc/self/ns/net", &status) == 0 ? status.st_ino : 0;
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_salt *salt = context;
    if (event->kind != SF_PORT_ADDED || salt->settled)
        return;
    const struct sf_port_request *request = &event->port->request;
    uint64_t hash = hash_text(hash_text(hash_machine(), request->name), request->device);
    if (request->has_mac)
        hash = sf_mix(hash + sf_mac_bits(request->mac));
    if (strncmp(request->device, "net_", 4) == 0) /* each namespace may have an eth0 */
        hash = sf_mix(hash + network_namespace());
    sf_salt_set(salt, hash >> 32);
}

void sf_salt_init(struct sf_salt *salt, struct sf_ports *ports)
{
    salt->forwarding = ports->engine->forwarding;
    salt->settled = ports->offline;
    sf_events_join(ports->events, &salt->listener, hear, salt);
}

void sf_salt_set(struct sf_salt *salt, uint32_t value)
{
    salt->forwarding->flow_salt = value;
    salt->settled = true;
}
